"""Ways to call something that is slow or fails. They know nothing of what they call.

Each takes its clock, and any randomness, as an argument, so that tests need not wait.
"""
