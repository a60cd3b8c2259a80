"""Fit ``x[t] = A[0] x[t - 1] + ... + A[p - 1] x[t - p] + noise``, and choose ``p``."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, stats

from ..._compute.engine import budget
from ..._compute.engine.signals import Signals, Span, split
from ..._planning.diagnosis.rank import SINGULAR
from ..._utils.checks import whole_number
from ..._utils.messages import warn
from ..._utils.resources import check_fits

USUAL_ORDERS = 20  # that are tried at any sampling rate
_EXACT = (
    "The signals' past predicts them exactly, as after a narrow or low-pass filter or "
    "if a channel depends on others, so the model is not determined. Use unfiltered or "
    "resampled data, fewer picks, or a lower order."
)

_LONGEST_DELAY = 0.2  # seconds, which the search reaches
_TERMS_PER_COEFFICIENT = 10
_MOST_PAIRS = 256


class Model(NamedTuple):
    """Coefficients (..., lag, target, source), and the noise's covariance."""

    coefs: np.ndarray
    noise: np.ndarray

    def filter(self, cycles: np.ndarray) -> np.ndarray:
        """Return the whitening filter, as (..., frequency, target, source)."""
        lags = np.arange(1, self.coefs.shape[-3] + 1)
        waves = np.exp(-2j * np.pi * np.outer(cycles, lags))
        *batch, order, n, _ = self.coefs.shape
        past = waves @ self.coefs.reshape(*batch, order, n * n)
        return np.eye(n) - past.reshape(*batch, -1, n, n)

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

    def of_all(self, n_lags: int) -> np.ndarray:
        """Return the products up to some lag."""
        return self.products[: n_lags + 1, :, : n_lags + 1]

    def of_pairs(self, ends: np.ndarray, n_lags: int) -> np.ndarray:
        """Return those within each pair, along a new first axis."""
        by_channel = self.of_all(n_lags).transpose(1, 3, 0, 2)
        return by_channel[ends.T[:, :, np.newaxis], ends.T[:, np.newaxis]].transpose(
            0, 3, 1, 4, 2
        )


@dataclass(frozen=True)
class LaggedSums:
    """What gives the same products as `Moments`, in far less memory.

    Shifting both lags of a sum by one changes it only by its first and last term. So it
    is enough to keep the sums with lag 0, and the ends of each stretch.
    """

    sums: np.ndarray  # (lag, channel now, channel then), of standardised signals
    heads: np.ndarray  # (stretch, channel, sample): the samples that precede any term
    tails: np.ndarray
    n_terms: int
    scales: np.ndarray

    @classmethod
    def of(
        cls, signals: Signals, n_lags: int, gains: np.ndarray, standardise: bool = True
    ) -> "LaggedSums":
        """Sum products over samples, minus the mean of each epoch or clean stretch."""
        n, channels = len(signals.names), np.arange(len(signals.names))
        sums, heads, tails = np.zeros((n_lags + 1, n, n)), [], []
        limit = max(budget.WORKSPACE // (8 * n), 4 * n_lags)

        def read(trials: Span, start: int, stop: int) -> np.ndarray:
            data = signals.read(slice(*trials), channels, slice(start, stop))
            return data * np.c_[gains]

        for trials in split(0, signals.n_trials, limit // signals.n_times):
            for start, stop in signals.inner_spans((n_lags, 0)):
                ranges = split(start - n_lags, stop, limit)
                mean = sum(read(trials, *r).sum(-1, keepdims=True) for r in ranges)
                mean /= stop - start + n_lags
                for first, last in split(start, stop, limit):
                    data = read(trials, first - n_lags, last) - mean
                    sums += _products_with_past(data, n_lags)
                    if first == start:
                        heads.append(data[..., :n_lags].copy())
                tails.append(data[..., -n_lags:].copy())
        n_terms, scales = count_terms(signals, n_lags), np.ones(n)
        if standardise:
            scales = np.sqrt(sums[0].diagonal() / n_terms)
        head, tail = (np.concatenate(each) / np.c_[scales] for each in (heads, tails))
        return cls(sums / np.outer(scales, scales), head, tail, n_terms, scales / gains)

    @property
    def n_lags(self) -> int:
        """The most that it can give."""
        return len(self.sums) - 1

    def of_all(self, n_lags: int) -> np.ndarray:
        """Return the mean products, over every sample that has so many before it."""
        return self.of_pairs(np.c_[: len(self.scales)], n_lags)[0]

    def of_pairs(self, ends: np.ndarray, n_lags: int) -> np.ndarray:
        """Return those within each pair, or larger set, along a new first axis."""
        (n, n_sets), n_spare = ends.shape, self.n_lags - n_lags
        size = 32 * n_sets * ((n_lags + 1) * n) ** 2
        check_fits(size, "The model", ["picks", "a lower order or max_order"])
        heads, tails = (
            each[:, ends.T].swapaxes(0, 1) for each in (self.heads, self.tails)
        )
        sums = self.sums[: n_lags + 1, ends.T[:, :, np.newaxis], ends.T[:, np.newaxis]]
        if n_spare:  # with fewer lags, the later samples of a head are terms too
            sums += _products_with_past(heads, n_lags)
        changes = np.zeros((n_sets, n_lags * n, n_lags * n))
        for sign, edge in ((1, heads[..., :n_lags]), (-1, tails[..., n_spare:])):
            rows = edge[..., ::-1].mT.reshape(n_sets, -1, n_lags * n)
            changes += (sign * rows.mT) @ rows
        changes = changes.reshape(n_sets, n_lags, n, n_lags, n)
        products = np.empty((n_sets, n_lags + 1, n, n_lags + 1, n))
        products[:, 0] = sums.transpose(1, 2, 0, 3)
        products[:, :, :, 0] = sums.transpose(1, 0, 3, 2)
        for lag in range(n_lags):
            products[:, lag + 1, :, 1:] = products[:, lag, :, :-1] + changes[:, lag]
        products /= self.n_terms + n_spare * len(self.heads)
        return products


def _products_with_past(data: np.ndarray, n_lags: int) -> np.ndarray:
    """From (..., stretch, channel, sample), return sums (lag, ..., now, then)."""
    now, n_times = data[..., n_lags:], data.shape[-1]
    pasts = (data[..., n_lags - lag : n_times - lag] for lag in range(n_lags + 1))
    return np.array([(now @ past.mT).sum(axis=-3) for past in pasts])


def count_terms(signals: Signals, n_lags: int) -> int:
    """Return how many samples have so many clean ones before them."""
    return signals.n_trials * int((np.diff(signals.spans) - n_lags).clip(0).sum())


def choose_order(products: np.ndarray, n_terms: int, criterion: str) -> int:
    """Return the order with the lowest criterion, all judged on the same samples."""
    size, n = products.shape[:2]
    flat = products.reshape(size * n, size * n)
    lower, failed_at = linalg.lapack.dpotrf(flat[n:, n:], lower=True)
    # After a low-pass filter, a long enough past predicts the signals exactly.
    is_exact = np.r_[
        lower.diagonal()[: failed_at - 1 if failed_at else None] ** 2 <= SINGULAR, True
    ]
    if (highest := int(is_exact.argmax()) // n) < min(size - 1, USUAL_ORDERS):
        raise ValueError(_EXACT)
    used = highest * n
    explained = linalg.solve_triangular(
        lower[:used, :used], flat[n : n + used, :n], lower=True, check_finite=False
    )
    steps = explained.reshape(highest, n, n)
    signs, logs = np.linalg.slogdet(flat[:n, :n] - np.cumsum(steps.mT @ steps, axis=0))
    cost = 2 if criterion == "aic" else math.log(n_terms)
    scores = logs + cost * np.arange(1, highest + 1) * n * n / n_terms
    return int(np.argmin(np.where(signs > 0, scores, np.inf))) + 1


def fit(products: np.ndarray, order: int) -> Model:
    """Solve by least squares, or given twice the lags, by modified Yule-Walker."""
    *batch, size, n = products.shape[:-2]
    flat = products.reshape(*batch, size * n, size * n)
    used = slice((order + 1) * n)
    past = slice(n, (order + 1) * n)
    instruments = slice(-order * n, None)
    _cholesky(flat[..., past, past])
    weights = np.linalg.solve(
        flat[..., instruments, past], flat[..., instruments, :n]
    ).mT
    errors = np.concatenate(
        [np.broadcast_to(np.eye(n), (*batch, n, n)), -weights], axis=-1
    )
    coefs = weights.reshape(*batch, n, order, n).swapaxes(-3, -2)
    return Model(coefs, errors @ flat[..., used, used] @ errors.mT)


def f_tests(products: np.ndarray, order: int, n_terms: int) -> np.ndarray:
    """Test whether each seed's first lags add to the rest, as (..., seed, target)."""
    *batch, size, n = products.shape[:-2]
    n_lags, flat = size - 1, products.reshape(*batch, size * n, size * n)
    # The ridge is for low-passed data, which so many lags may predict exactly.
    inverse = np.linalg.inv(flat[..., n:, n:] + SINGULAR * np.eye(n_lags * n))
    weights = inverse @ flat[..., n:, :n]
    fitted = (weights * flat[..., n:, :n]).sum(axis=-2)
    noise = flat.diagonal(axis1=-2, axis2=-1)[..., :n] - fitted
    inverse = inverse.reshape(*batch, n_lags, n, n_lags, n)[..., :order, :, :order, :]
    blocks = np.moveaxis(inverse.diagonal(axis1=-3, axis2=-1), -1, -3)
    coefs = weights.reshape(*batch, n_lags, n, n)[..., :order, :, :].swapaxes(-3, -2)
    explained = (coefs * np.linalg.solve(blocks, coefs)).sum(axis=-2)
    dof = max(n_terms - n_lags * n, 1)
    return stats.f.sf(explained / order / (noise[..., np.newaxis, :] / dof), order, dof)


def _cholesky(matrix: np.ndarray) -> np.ndarray:
    try:
        lower = np.linalg.cholesky(matrix)
        if lower.diagonal(axis1=-2, axis2=-1).min() ** 2 > SINGULAR:
            return lower
    except np.linalg.LinAlgError:
        pass
    raise ValueError(_EXACT)


class OrderSearch:
    """Takes the ``order`` that is given, or else the best by a criterion."""

    def __init__(
        self,
        signals: Signals,
        gains: np.ndarray,
        order: int | None,
        criterion: str,
        max_order: int | None,
        reach: int,
    ) -> None:
        self._signals, self._gains = signals, gains
        self._criterion, self._reach = criterion, reach
        self._order = None if order is None else whole_number("order", order, minimum=1)
        if max_order is None:
            max_order = max(math.ceil(_LONGEST_DELAY * signals.sfreq), USUAL_ORDERS)
        self._limit = whole_number("max_order", max_order, minimum=1)
        self._sums: LaggedSums | None = None

    def sums(self, n_lags: int) -> LaggedSums:
        """Return sums for at least so many lags; the last ones, if they serve."""
        lengths, last = np.diff(self._signals.spans), self._sums
        # Those for more lags lack any stretch that is too short for them.
        if last is None or not (n_lags <= last.n_lags < lengths.min()):
            self._sums = last = LaggedSums.of(self._signals, n_lags, self._gains)
        return last

    def of_all(self) -> tuple[int, dict[str, object]]:
        """Return the order of the model of all channels, and its record."""
        orders, record = self._of_sets(np.c_[: len(self._gains)])
        return int(orders[0]), record

    def of_pairs(self, ends: np.ndarray) -> tuple[np.ndarray, dict[str, object]]:
        """Do the same for each pair alone, whose order no other channel affects."""
        orders, record = self._of_sets(ends)
        if self._order is None:
            seeds, targets = np.take(self._signals.names, ends).tolist()
            record["pair_orders"] = list(
                zip(seeds, targets, orders.tolist(), strict=True)
            )
        return orders, record

    def _of_sets(self, ends: np.ndarray) -> tuple[np.ndarray, dict[str, object]]:
        n_channels, n_sets = ends.shape
        self._check_length(self._order or 1, n_channels, warns=bool(self._order))
        if self._order is not None:
            return np.full(n_sets, self._order), {"order": self._order}
        highest = max(
            k
            for k in range(1, min(self._limit, self._signals.n_times) + 1)
            if k == 1
            or count_terms(self._signals, k) >= _TERMS_PER_COEFFICIENT * n_channels * k
        )
        self._sums = sums = LaggedSums.of(self._signals, highest, self._gains)
        orders = np.array(
            [
                choose_order(products, sums.n_terms, self._criterion)
                for some in in_batches(ends, highest)
                for products in sums.of_pairs(some, highest)
            ],
            int,
        )
        if (order := int(orders.max(initial=1))) == highest > 1:
            warn(
                f"The best order is the highest that was tried, {order}, so the model "
                "may be too short. Raise max_order, lower the sampling rate, or use "
                "more data."
            )
        self._check_length(order, n_channels, warns=True)
        return orders, {
            "order": order,
            "criterion": self._criterion,
            "max_order": highest,
        }

    def _check_length(self, order: int, n_channels: int, warns: bool) -> None:
        signals, n_coefs = self._signals, order * n_channels
        n_terms = count_terms(signals, self._reach * order)
        problem = (
            f"{n_terms} samples are too few for {n_coefs} coefficients for each "
            "channel. Lower the order, pick fewer channels, or use more data."
        )
        if n_terms <= n_coefs + n_channels + signals.n_trials:
            raise ValueError(problem)
        if warns and n_terms < _TERMS_PER_COEFFICIENT * n_coefs:
            warn(problem)


def in_batches(ends: np.ndarray, n_lags: int) -> Iterator[np.ndarray]:
    """Yield as many pairs at a time as have room for their products."""
    size = min(budget.WORKSPACE // (32 * (n_lags + 1) ** 2), _MOST_PAIRS)
    return (ends[:, slice(*some)] for some in split(0, ends.shape[1], size))
