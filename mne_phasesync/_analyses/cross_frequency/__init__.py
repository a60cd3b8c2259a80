"""Coupling between frequencies."""

from . import bispectra, pac, pac_contrast  # noqa: F401
