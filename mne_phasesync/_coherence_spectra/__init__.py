"""Evoked and multiple coherence, with their exact p-values."""
