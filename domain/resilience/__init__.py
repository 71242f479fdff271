"""Retries, circuit breakers and bulkheads. They know nothing of what they protect."""
