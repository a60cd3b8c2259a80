"""Measures that are not sums over pairs of coefficients."""
