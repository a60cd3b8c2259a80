"""The package's own Fourier transforms."""
