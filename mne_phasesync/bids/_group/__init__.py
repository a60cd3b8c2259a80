"""Means, tests and tables across subjects."""
