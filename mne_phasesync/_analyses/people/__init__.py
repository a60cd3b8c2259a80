"""Synchrony between people who were recorded together."""
