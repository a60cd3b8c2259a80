"""Chance levels: surrogates, permutations and corrections."""
