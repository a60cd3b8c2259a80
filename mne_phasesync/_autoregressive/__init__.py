"""Connectivity from a multichannel autoregressive model."""
