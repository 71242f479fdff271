"""Batches of inputs, leased through the database and written to storage as CSV."""
