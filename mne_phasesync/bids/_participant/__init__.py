"""Results for each recording."""
