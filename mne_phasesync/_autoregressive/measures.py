"""The measures that are read from a fitted model."""

from dataclasses import dataclass

import numpy as np

from .._engine.pairs import Pairs
from .._transforms.base import FrequencyAxis
from .model import Model, Moments, fit

UNDIRECTED, DIRECTED = ("coh", "pcoh"), ("pdc", "gpdc", "dtf", "dc", "gc")


@dataclass(frozen=True)
class Reader:
    """Fits models of one order, and reads measures at some frequencies."""

    order: int
    axis: FrequencyAxis
    sfreq: float
    pairs: Pairs

    def matrices(
        self, names: list[str], moments: Moments, must_be_stable: bool = False
    ) -> list[np.ndarray]:
        """Return (seed, target, frequency) for each measure."""
        cycles, results = self.axis.computed / self.sfreq, []
        model = fit(moments.products, self.order) if names != ["gc"] else None
        for name in names:
            if name == "gc" or model is None:
                scores = _granger(
                    moments, self.order, cycles, self.pairs, must_be_stable
                )
            else:
                scores = _from_model(name, model, moments.scales, cycles).T
            if self.axis.members is not None:
                scores = np.stack(
                    [scores[..., m].mean(-1) for m in self.axis.members], -1
                )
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


def _granger(
    moments: Moments, order: int, cycles: np.ndarray, pairs: Pairs, must_be_stable: bool
) -> np.ndarray:
    """Return (seed, target, frequency)."""
    n = len(moments.scales)
    scores = np.zeros((n, n, len(cycles)))
    distinct = pairs.channels[pairs.ends[:, pairs.ends[0] != pairs.ends[1]]]
    for first in range(0, distinct.shape[1], 256):
        ends = distinct[:, first : first + 256]
        model = fit(moments.of_pairs(ends), order)
        if must_be_stable:
            stable_radius(model)
        transfer, noise = (
            np.linalg.inv(model.filter(cycles)),
            model.noise[:, np.newaxis],
        )
        power = np.vecdot(transfer, transfer @ noise).real
        for j, i in ((0, 1), (1, 0)):
            own = noise[..., j, j] - noise[..., i, j] ** 2 / noise[..., i, i]
            share = own * np.abs(transfer[..., i, j]) ** 2 / power[..., i]
            scores[ends[j], ends[i]] = -np.log1p(-share)
    return scores
