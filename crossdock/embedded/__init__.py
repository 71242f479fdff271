"""Servers that Crossdock starts for itself, on this machine only."""
