"""The output folder, and its records."""
