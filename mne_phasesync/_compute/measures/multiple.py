"""From spectra (frequency, term, channel) to squared coherences and their p-values."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special


class Estimate(NamedTuple):
    """Scores and p-values (row, frequency), and what surrogates are made from.

    ``weights`` is (term, row, frequency, part). Their sums over the terms, squared and
    added over the parts, are the scores.
    """

    data: np.ndarray
    pvalues: np.ndarray
    weights: np.ndarray


Estimator = Callable[[np.ndarray], Estimate]

_RANK = 1e-6  # smaller singular values are the rounding of float32 files


class TooFewSpectraError(ValueError):
    """The channels would explain anything."""


def evoked(values: np.ndarray) -> Estimate:
    """Compare each channel with a stimulus that is the same in every term."""
    n_terms = np.count_nonzero(values, axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        scale = n_terms * (np.abs(values) ** 2).sum(1)
        data = np.abs(values.sum(1)) ** 2 / scale
        weights = values.transpose(1, 2, 0) / np.sqrt(scale.T)
    data = np.where(n_terms > 1, data.clip(0, 1), np.nan)
    return Estimate(data.T, ((1 - data) ** (n_terms - 1)).T, weights[..., np.newaxis])


def multiple_evoked(values: np.ndarray) -> Estimate:
    """Explain that stimulus by all channels together."""
    present = values.any(axis=2).astype(float)
    share, bases = _explained(values, present)
    rank = bases.any(axis=1).sum(axis=1)
    pvalues = special.betaincc(rank, present.sum(axis=1) - rank, share)
    return _one_row(share, pvalues, bases, present)


def first_from_rest(values: np.ndarray) -> Estimate:
    """Explain the first channel by the others. Its null is random phases."""
    wanted = values[..., 0]
    share, bases = _explained(values[..., 1:] * (values[..., :1] != 0), wanted)
    with np.errstate(invalid="ignore", divide="ignore"):
        sizes = np.abs(wanted) / np.linalg.norm(wanted, axis=1, keepdims=True)
        scaled = bases * sizes[..., np.newaxis]
        # The share is a quadratic form in the phasors. Its diagonal gives the mean,
        # and the rest the variance.
        diagonal = np.vecdot(scaled, scaled).real
        mean = diagonal.sum(axis=1)
        variance = np.linalg.norm(scaled.conj().mT @ scaled, axis=(1, 2)) ** 2
        variance = np.maximum(variance - (diagonal**2).sum(axis=1), 1e-12 * mean**2)
        total = mean * (1 - mean) / variance - 1
        pvalues = special.betaincc(mean * total, (1 - mean) * total, share)
    return _one_row(share, pvalues, bases, wanted)


def _one_row(
    share: np.ndarray, pvalues: np.ndarray, bases: np.ndarray, wanted: np.ndarray
) -> Estimate:
    with np.errstate(invalid="ignore", divide="ignore"):
        unit = wanted / np.linalg.norm(wanted, axis=1, keepdims=True)
    weights = (bases.conj() * unit[..., np.newaxis]).swapaxes(0, 1)
    return Estimate(share[np.newaxis], pvalues[np.newaxis], weights[:, np.newaxis])


def _explained(
    predictors: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return R^2, and a basis of the predictors in which dependent ones are zero."""
    norms = np.linalg.norm(predictors, axis=1, keepdims=True)
    bases, sizes, _ = np.linalg.svd(predictors / np.where(norms > 0, norms, 1), False)
    independent = sizes > _RANK * sizes[:, :1]
    rank, n_terms = independent.sum(axis=1), np.count_nonzero(wanted, axis=1)
    if (rank >= n_terms)[n_terms > 0].any():
        raise TooFewSpectraError(
            f"{n_terms.max()} spectra are too few for {predictors.shape[2]} channels, "
            "which would explain anything. Pick fewer channels, or use more epochs or "
            "shorter segments."
        )
    bases *= independent[:, np.newaxis]
    parts = np.abs(np.vecdot(bases.mT, wanted[:, np.newaxis])) ** 2
    with np.errstate(invalid="ignore"):
        share = parts.sum(axis=1) / (np.abs(wanted) ** 2).sum(axis=1)
    return np.where(rank > 0, share.clip(0, 1), np.nan), bases
