"""From a typed request, through checks, to a plan of what to compute."""
