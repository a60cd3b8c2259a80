"""Connectivity from a multichannel autoregressive model."""

from . import connectivity  # noqa: F401
