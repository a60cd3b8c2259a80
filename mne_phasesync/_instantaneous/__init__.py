"""Envelope, phase and frequency, with how far they can be trusted."""
