"""Dependence between the signals as they are, with no phase."""

from . import connectivity  # noqa: F401
