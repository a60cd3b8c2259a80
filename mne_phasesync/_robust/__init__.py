"""The robust phase: envelope, phase and frequency over perturbed filters."""
