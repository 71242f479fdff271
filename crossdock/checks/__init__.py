"""What `crossdock check` tries: everything that the settings name, with nothing changed."""
