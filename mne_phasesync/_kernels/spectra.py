"""The product at the heart of convolution by FFT."""

import numpy as np

from .compile import kernel


@kernel("void(complex128[:, ::1], complex128[:, ::1], {C}[:, :, ::1])")
def filter_spectra(halves: np.ndarray, responses: np.ndarray, out: np.ndarray) -> None:
    """Multiply real signals' half spectra by complex filters' whole spectra.

    The product is rounded to the precision of ``out`` only after the filter has
    removed the offset and mains, so float32 loses nothing to them.
    """
    n_fft, n_half = responses.shape[1], halves.shape[1]
    for signal in range(len(halves)):
        half = halves[signal]
        for taper in range(len(responses)):
            response, product = responses[taper], out[signal, taper]
            for k in range(n_half):
                product[k] = half[k] * response[k]
            for k in range(n_fft - n_half):
                mirrored = half[np.uintp(n_fft - n_half - k)].conjugate()
                place = np.uintp(n_half + k)
                product[place] = mirrored * response[place]
