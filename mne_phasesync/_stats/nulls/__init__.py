"""Surrogates in which channels are unrelated."""
