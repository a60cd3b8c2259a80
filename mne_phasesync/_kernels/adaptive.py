"""Thomson's adaptive weights of tapers."""

import numpy as np

from .compile import kernel

# As in MNE, so that both stop at the same step.
_MOST_STEPS, _CONVERGED = 250, 1e-10


@kernel("void({T}[:, :, ::1], {T}[::1], {T}[::1], {T}[:, :, ::1])")
def adaptive_factors(
    powers: np.ndarray, concentrations: np.ndarray, levels: np.ndarray, out: np.ndarray
) -> None:
    """Fill (signal, taper, bin) with what turns the fixed weights into adaptive ones.

    ``powers`` are under tapers that are weighted by their concentration, and
    ``levels`` are the signals' broadband powers. The weights keep their sum of squares.
    """
    n_signals, n_tapers, n_bins = powers.shape
    spectrum, norms = np.empty(n_bins), np.empty(n_bins)
    out[:] = 0
    for signal in range(n_signals):
        if levels[signal] == 0:
            continue
        for k in range(n_bins):
            spectrum[k] = powers[signal, 0, k] + powers[signal, 1, k]
            spectrum[k] /= concentrations[0] + concentrations[1]
        for _ in range(_MOST_STEPS):
            largest_change = 0.0
            for k in range(n_bins):
                change = summed = norm = 0.0
                for taper in range(n_tapers):
                    share = concentrations[taper]
                    leakage = (1 - share) * levels[signal]
                    factor = spectrum[k] / (share * spectrum[k] + leakage)
                    change += share * (factor - out[signal, taper, k]) ** 2
                    summed += factor * factor * powers[signal, taper, k]
                    norm += factor * factor * share
                    out[signal, taper, k] = factor
                spectrum[k], norms[k] = summed / norm if norm > 0 else 0.0, norm
                largest_change = max(largest_change, change / n_tapers)
            if largest_change < _CONVERGED:
                break
        for k in range(n_bins):
            scale = np.sqrt(concentrations.sum() / norms[k]) if norms[k] > 0 else 0.0
            for taper in range(n_tapers):
                out[signal, taper, k] *= scale
