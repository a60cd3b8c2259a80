"""Evoked and multiple coherence, with their p-values."""
