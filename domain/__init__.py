"""Rules and services. What they need from outside, they declare as Protocols.

Each of the five systems has a folder: `fetch`, `providers`, `exports`, `decisions` and `powerfill`.
The other folders and modules are what the systems share.
"""
