"""What Crossdock is measured beside. Each does the workload's job, and nothing more."""
