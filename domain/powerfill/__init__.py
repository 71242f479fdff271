"""Mortgage pooling runs that an allocation engine publishes, and the reports on them."""
