"""The intrinsic modes of each signal, as a result."""
