"""The robust phase: envelope, phase and frequency over perturbed filters."""

from . import estimates, resets  # noqa: F401
