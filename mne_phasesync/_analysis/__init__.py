"""The analyses: check the arguments, plan, run, and wrap the result."""
