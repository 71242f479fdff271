"""`crossdock demo`. All of its data is generated."""
