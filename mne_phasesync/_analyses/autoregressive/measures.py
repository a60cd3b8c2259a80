"""The measures that are read from a fitted model."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._compute.transforms.base import FrequencyAxis
from .model import LaggedSums, Model, Moments, f_tests, fit, in_batches


@dataclass(frozen=True)
class ModelFitter:
    """Fits the model of all channels and those of pairs, and reads measures."""

    order: int  # of the model of all channels; 0 if no measure needs it
    ends: np.ndarray  # (2, pair), for Granger causality
    pair_orders: np.ndarray
    reach: int  # the lags that are needed for each of an order
    axis: FrequencyAxis
    sfreq: float
    is_removed: np.ndarray  # (channel, entry of the axis), by an earlier filter

    @property
    def n_lags(self) -> int:
        """The most that any of the models needs."""
        return self.reach * int(self.pair_orders.max(initial=self.order))

    def model(self, moments: Moments | LaggedSums) -> Model:
        """Fit that of all channels."""
        return fit(moments.of_all(self.reach * self.order), self.order)

    def pair_models(
        self, moments: Moments | LaggedSums
    ) -> Iterator[tuple[np.ndarray, Model]]:
        """Yield the ends of some pairs that have one order, and their models."""
        for order in np.unique(self.pair_orders).tolist():
            n_lags = self.reach * order
            for ends in in_batches(self.ends[:, self.pair_orders == order], n_lags):
                yield ends, fit(moments.of_pairs(ends, n_lags), order)

    def link_pvalues(self, name: str, sums: LaggedSums, n_more: int) -> np.ndarray:
        """Return (seed, target), for the null that a measure has no path to count.

        So many more lags are held fixed. A seed's past would otherwise stand in for
        what the model's order cuts off from a common driver's.
        """
        n_terms = sums.n_terms
        if name == "gc":
            pvalues = np.ones((len(sums.scales),) * 2)
            for order in np.unique(self.pair_orders).tolist():
                n_lags = order + n_more
                for ends in in_batches(self.ends[:, self.pair_orders == order], n_lags):
                    own = f_tests(sums.of_pairs(ends, n_lags), order, n_terms)
                    pvalues[*ends], pvalues[*ends[::-1]] = own[:, 0, 1], own[:, 1, 0]
            return pvalues
        pvalues = f_tests(sums.of_all(self.order + n_more), self.order, n_terms)
        for k in range(len(pvalues)) if name in ("dtf", "dc") else ():
            # A path is as doubtful as its weakest link.
            pvalues = np.minimum(pvalues, np.maximum(pvalues[:, [k]], pvalues[k]))
        return pvalues

    def matrices(
        self, names: list[str], moments: Moments | LaggedSums
    ) -> list[np.ndarray]:
        """Return (seed, target, frequency) for each measure."""
        cycles, results = self.axis.computed / self.sfreq, []
        model = self.model(moments) if names != ["gc"] else None
        for name in names:
            if name == "gc" or model is None:
                scores = np.zeros((*[len(moments.scales)] * 2, len(cycles)))
                for ends, own in self.pair_models(moments):
                    scores[*ends], scores[*ends[::-1]] = _granger(own, cycles)
            else:
                scores = _from_model(name, model, moments.scales, cycles).T
            if self.axis.members is not None:
                scores = np.stack(
                    [scores[..., m].mean(-1) for m in self.axis.members], -1
                )
            scores[self.is_removed[:, np.newaxis] | self.is_removed] = np.nan
            results.append(scores)
        return results


def stable_radius(model: Model) -> float:
    if (radius := float(model.radius().max())) >= 1:
        raise ValueError(
            f"The model is unstable (its largest root is {radius:.4f}), so it has no "
            "spectrum. Remove drifts with a high-pass filter, change the order, or use "
            'estimator="least_squares".'
        )
    return radius


def _from_model(
    name: str, model: Model, scales: np.ndarray, cycles: np.ndarray
) -> np.ndarray:
    """Return (frequency, target, seed). The model is of standardised signals."""
    whitener, sigmas = model.filter(cycles), np.sqrt(model.noise.diagonal())
    if name in ("pdc", "gpdc"):
        weighted = np.abs(whitener) * np.c_[scales if name == "pdc" else 1 / sigmas]
        return weighted / np.linalg.norm(weighted, axis=1, keepdims=True)
    transfer = np.linalg.inv(whitener)
    if name in ("dtf", "dc"):
        weighted = np.abs(transfer) * (1 / scales if name == "dtf" else sigmas)
        return weighted / np.linalg.norm(weighted, axis=2, keepdims=True)
    if name == "coh":
        matrix = np.abs(transfer @ model.noise @ transfer.conj().mT)
    else:
        matrix = np.abs(whitener.conj().mT @ np.linalg.solve(model.noise, whitener))
    roots = np.sqrt(matrix.diagonal(axis1=1, axis2=2))
    return matrix / (roots[:, np.newaxis] * roots[..., np.newaxis])


def _granger(model: Model, cycles: np.ndarray) -> Iterator[np.ndarray]:
    """Yield (pair, frequency) from each pair's first channel, and then back to it."""
    transfer, noise = np.linalg.inv(model.filter(cycles)), model.noise[:, np.newaxis]
    power = np.vecdot(transfer, transfer @ noise).real
    for j, i in ((0, 1), (1, 0)):
        own = noise[..., j, j] - noise[..., i, j] ** 2 / noise[..., i, i]
        yield -np.log1p(-own * np.abs(transfer[..., i, j]) ** 2 / power[..., i])
