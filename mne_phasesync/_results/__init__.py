"""Results, their files and their tables. No other code reads or builds a container."""
