"""Rearrange coefficients for a surrogate."""

import numpy as np

from .compile import kernel


@kernel("void({C}[:, :, :, ::1], intp[:, ::1], intp[:, ::1], intp, {C}[:, :, :, ::1])")
def gather(
    coefs: np.ndarray,
    partners: np.ndarray,
    shifts: np.ndarray,
    first: int,
    out: np.ndarray,
) -> None:
    """Copy each signal from its partner trial, from ``first`` plus its shift.

    The arrays are (trial, channel[, taper, cell]), and the cells wrap round.
    """
    n_all, n_cells = coefs.shape[3], out.shape[3]
    for trial in range(out.shape[0]):
        for channel in range(out.shape[1]):
            partner = np.uintp(partners[trial, channel])
            start = first + shifts[trial, channel]
            start -= n_all * (start >= n_all)
            n_before = min(n_cells, n_all - start)
            for taper in range(out.shape[2]):
                for cell in range(n_before):
                    value = coefs[partner, channel, taper, np.uintp(start + cell)]
                    out[trial, channel, taper, cell] = value
                for cell in range(n_cells - n_before):
                    value = coefs[partner, channel, taper, cell]
                    out[trial, channel, taper, np.uintp(n_before + cell)] = value
