"""Background tasks, wake-ups between processes, and threads for code that blocks."""
