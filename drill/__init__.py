"""Runs the installed product under load and faults, then audits what it promised."""
