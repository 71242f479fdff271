"""Retries, breakers, quotas, bulkheads, metrics and health under every provider call."""
