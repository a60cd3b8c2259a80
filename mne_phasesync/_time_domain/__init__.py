"""Dependence between the signals as they are, with no phase."""
