"""Reads and checks libpq URLs. It opens no file and no connection."""
