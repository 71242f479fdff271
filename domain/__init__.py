"""Rules and services. What they need from outside, they declare as Protocols."""
