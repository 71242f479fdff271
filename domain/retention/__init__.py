"""Removes old jobs, decisions and runs, so that their tables do not grow for ever."""
