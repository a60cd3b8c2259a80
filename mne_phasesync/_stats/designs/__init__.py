"""Comparisons of trials and of subjects."""
