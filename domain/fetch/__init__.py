"""Customer and experiment data from several providers at once."""
