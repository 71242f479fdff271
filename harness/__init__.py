"""What the tests, the benchmarks and the fault drill share. It is not part of the wheel.

It launches `crossdock` processes, and supplies the fake provider, relays, buckets, topics and
sample requests that they are run against. Everything listens on loopback only.
"""
