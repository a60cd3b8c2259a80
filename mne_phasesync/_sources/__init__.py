"""Into source space, and from a result back to MNE's source estimates."""
