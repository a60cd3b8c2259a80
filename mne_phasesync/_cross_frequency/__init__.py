"""Coupling between frequencies."""
