"""The main call: phase synchrony between pairs of channels."""
