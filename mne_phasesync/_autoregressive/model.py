"""Fit ``x[t] = A[0] x[t - 1] + ... + A[p - 1] x[t - p] + noise``."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._engine import budget
from .._engine.signals import Signals, Span, split
from .._planning.diagnosis.channels import SINGULAR
from .._utils.messages import listing


class Model(NamedTuple):
    """Coefficients (..., lag, target, source), and the noise's covariance."""

    coefs: np.ndarray
    noise: np.ndarray

    def filter(self, cycles: np.ndarray) -> np.ndarray:
        """Return the whitening filter, as (..., frequency, target, source)."""
        lags = np.arange(1, self.coefs.shape[-3] + 1)
        waves = np.exp(-2j * np.pi * np.outer(cycles, lags))
        return np.eye(self.noise.shape[-1]) - np.einsum(
            "fq,...qij->...fij", waves, self.coefs
        )

    def radius(self) -> np.ndarray:
        """Return the largest root's size, which is below 1 if the model is stable."""
        *batch, order, n, _ = self.coefs.shape
        companion = np.tile(np.eye(order * n, k=-n), (*batch, 1, 1))
        companion[..., :n, :] = self.coefs.swapaxes(-3, -2).reshape(*batch, n, -1)
        return np.abs(np.linalg.eigvals(companion)).max(axis=-1)


class Moments(NamedTuple):
    """``products[lag, channel, lag, channel]`` of standardised, centred signals."""

    products: np.ndarray
    scales: np.ndarray
    n_terms: int

    def of_pairs(self, ends: np.ndarray) -> np.ndarray:
        """Return the products within each pair, along a new first axis."""
        by_channel = self.products.transpose(1, 3, 0, 2)
        return by_channel[ends.T[:, :, np.newaxis], ends.T[:, np.newaxis]].transpose(
            0, 3, 1, 4, 2
        )


def count_terms(signals: Signals, n_lags: int) -> int:
    """Return how many samples have so many clean ones before them."""
    return signals.n_trials * int((np.diff(signals.spans) - n_lags).clip(0).sum())


def lagged_moments(signals: Signals, n_lags: int, gains: np.ndarray) -> Moments:
    """Return the standardised means of `lagged_sums`."""
    products, n_terms = (
        lagged_sums(signals, n_lags, gains),
        count_terms(signals, n_lags),
    )
    scales = np.sqrt(products[0, :, 0].diagonal() / n_terms)
    products /= n_terms * scales[:, np.newaxis, np.newaxis] * scales
    _check_rank(products[0, :, 0], signals.names)
    return Moments(products, scales / gains, n_terms)


def lagged_sums(signals: Signals, n_lags: int, gains: np.ndarray) -> np.ndarray:
    """Sum products over samples, less the mean of each epoch or clean stretch."""
    n, channels = len(signals.names), np.arange(len(signals.names))
    products, ends = (
        np.zeros((n_lags + 1, n, n_lags + 1, n)),
        np.zeros((n_lags * n,) * 2),
    )
    limit = max(budget.WORKSPACE // (8 * n), 4 * n_lags)

    def read(trials: Span, start: int, stop: int) -> np.ndarray:
        return signals.read(slice(*trials), channels, slice(start, stop)) * np.c_[gains]

    for trials in split(0, signals.n_trials, limit // signals.n_times):
        for start, stop in signals.inner_spans((n_lags, 0)):
            ranges = split(start - n_lags, stop, limit)
            mean = sum(read(trials, *each).sum(-1, keepdims=True) for each in ranges)
            for first, last in split(start, stop, limit):
                data = read(trials, first - n_lags, last) - mean / (
                    stop - start + n_lags
                )
                for lag in range(n_lags + 1):
                    past = data[..., n_lags - lag : data.shape[-1] - lag]
                    products[0, :, lag] += (data[..., n_lags:] @ past.mT).sum(axis=0)
                for sign, edge in ((1, data[..., :n_lags]), (-1, data[..., -n_lags:])):
                    rows = edge[..., ::-1].mT.reshape(len(data), -1)
                    ends += sign * (rows.T @ rows)
    # Shifting both lags by one changes a sum only by its first and last term.
    products[:, :, 0] = products[0].transpose(1, 2, 0).copy()
    for lag, change in enumerate(ends.reshape(n_lags, n, n_lags, n)):
        products[lag + 1, :, 1:] = products[lag, :, :-1] + change
    return products


def choose_order(moments: Moments, criterion: str) -> int:
    """Return the order with the lowest criterion, all judged on the same samples."""
    size, n = moments.products.shape[:2]
    flat = moments.products.reshape(size * n, size * n)
    explained = linalg.solve_triangular(
        _cholesky(flat[n:, n:]), flat[n:, :n], lower=True
    )
    steps = explained.reshape(size - 1, n, n)
    signs, logs = np.linalg.slogdet(flat[:n, :n] - np.cumsum(steps.mT @ steps, axis=0))
    cost = 2 if criterion == "aic" else math.log(moments.n_terms)
    scores = logs + cost * np.arange(1, size) * n * n / moments.n_terms
    return int(np.argmin(np.where(signs > 0, scores, np.inf))) + 1


def fit(products: np.ndarray, order: int) -> Model:
    """Solve by least squares, or given twice the lags, by modified Yule-Walker."""
    *batch, size, n = products.shape[:-2]
    flat = products.reshape(*batch, size * n, size * n)
    used, past, instruments = (
        slice((order + 1) * n),
        slice(n, (order + 1) * n),
        slice(-order * n, None),
    )
    _cholesky(flat[..., past, past])
    weights = np.linalg.solve(
        flat[..., instruments, past], flat[..., instruments, :n]
    ).mT
    errors = np.concatenate(
        [np.broadcast_to(np.eye(n), (*batch, n, n)), -weights], axis=-1
    )
    coefs = weights.reshape(*batch, n, order, n).swapaxes(-3, -2)
    return Model(coefs, errors @ flat[..., used, used] @ errors.mT)


def _check_rank(correlations: np.ndarray, names: list[str]) -> None:
    sizes, vectors = np.linalg.eigh(correlations)
    if n_lost := np.count_nonzero(sizes < SINGULAR):
        weights = np.linalg.norm(vectors[:, :n_lost], axis=1)
        involved = [name for name, w in zip(names, weights, strict=True) if w > 1e-3]
        raise ValueError(
            f"The data have rank {len(names) - n_lost} for {len(names)} channels, as "
            "after an average reference, interpolation or ICA, so no one model fits "
            f"them. With picks, leave out {n_lost} of {listing(involved)}."
        )


def _cholesky(matrix: np.ndarray) -> np.ndarray:
    try:
        lower = np.linalg.cholesky(matrix)
        if lower.diagonal(axis1=-2, axis2=-1).min() ** 2 > SINGULAR:
            return lower
    except np.linalg.LinAlgError:
        pass
    raise ValueError(
        "The signals' past predicts them exactly, as after a narrow or low-pass "
        "filter, so the model is not determined. Use unfiltered or resampled data, or "
        "a lower order."
    )
