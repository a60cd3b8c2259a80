"""Data in source space: through an inverse, or as MNE's source estimates."""
