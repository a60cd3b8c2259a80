"""How much a synchrony value hangs on the choice of filter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._compute.engine.workers import Workers
from .._compute.measures import SpectralMeasure
from .._compute.transforms import Transform
from .._compute.transforms.robust import Ensemble, Perturbation
from .._inputs import Recording
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import per_method
from .._planning.run import announce, compute, make_labels
from .._results.labelled import LabelledScores
from .._results.protocol import ConnectivityContainer
from .._utils.types import (
    Bands,
    ChannelPairs,
    Data,
    Decim,
    Delays,
    Dropouts,
    Indices,
    Methods,
    Notch,
    Numbers,
    Over,
    Picks,
    Precision,
    Seed,
    Verbose,
)
from .phase_sync import Synchrony

Spread = tuple[ConnectivityContainer, ConnectivityContainer]


@per_method
def phase_sync_spread(
    inst: Data,
    method: Methods = "plv",
    *,
    n_iter: int = 50,
    center_jitter: float = 0.01,
    bandwidth_jitter: float = 0.05,
    dither: float = 0.0,
    rng: Seed | None = None,
    fmin: Numbers | None = None,
    fmax: Numbers | None = None,
    bands: Bands | None = None,
    over: Over | None = None,
    window: float | None = None,
    step: float | None = None,
    average: bool = False,
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    dropouts: Dropouts = "remove",
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: Decim = 1,
    pfa: float | None = None,
    dtype: Precision = "float64",
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
    **options: object,
) -> Spread | list[Spread]:
    """Compute synchrony with many similar filters, and return its mean and spread.

    Parameters
    ----------
    inst : Epochs | Raw | array
        The unfiltered data.
    method : str | list of str
        The measures.
    **options
        The filter's options, as in ``mode="hilbert"``, and ``ratio`` and ``n_bins``.
        See :doc:`/modes`.

    Returns
    -------
    mean, std : tuple of mne_connectivity containers
        A list of such tuples if ``method`` is a list. Those of ``"lag"`` are circular.

    Notes
    -----
    This is the Monte Carlo spread of :footcite:t:`Sameni2017`. It is not a sampling
    error: for significance, use :func:`phase_sync_test`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.locked_pairs(rng=0)
    >>> mean, std = epochs.phase_sync.spread("plv", bands="alpha", n_iter=5, rng=0)
    >>> bool(std.get_data().max() < 0.05)
    True
    """
    if options.pop("mode", None) not in (None, "hilbert", "robust"):
        raise ValueError("The spread is that of band-pass filters: leave out mode.")
    options |= asdict(Perturbation.among(locals()))
    return FilterSpread.of(locals(), mode="robust").run(inst)


@dataclass
class FilterSpread(Synchrony):
    """The mean and the standard deviation of each score over perturbed filters."""

    name, function = "spread", "phase_sync_spread"

    n_iter: int

    def plan(self, recording: Recording, workers: Workers) -> Plan:
        """Check the request against the data."""
        return make_plan(recording, self.request, memory_factor=6)

    def scores(self, plan: Plan, workers: Workers) -> list[LabelledScores]:
        """Return the mean and the deviation for each measure in turn."""
        listed, labels, found = plan.pairs(), make_labels(plan), []
        announce("Perturbing", plan, listed)
        moments = [_Moments(measure) for measure in plan.measures]
        for number in range(self.n_iter):
            member = replace(plan, sides=plan.sides.map(partial(_member, number)))
            results = compute(member, listed, workers.split(self.n_iter))
            for each, scores in zip(moments, results, strict=True):
                each.add(scores)
        for measure, each in zip(plan.measures, moments, strict=True):
            found.append(LabelledScores(each.mean(), labels.of(measure)))
            found.append(LabelledScores(each.std(), labels.of(measure).then("std")))
        return found

    def wrap(self, found: list[Any]) -> list[Spread]:
        """Return both for each method."""
        results = super().wrap(found)
        return list(zip(results[::2], results[1::2], strict=True))


def _member(number: int, ensemble: Transform) -> Transform:
    assert isinstance(ensemble, Ensemble)
    return ensemble.members(range(number, number + 1))


class _Moments:
    """Welford's running mean and variance; angles count as phasors."""

    def __init__(self, measure: SpectralMeasure) -> None:
        self._circular = measure.circular
        self._count = 0
        self._mean: Any = 0
        self._squares: Any = 0

    def add(self, scores: np.ndarray) -> None:
        values = np.exp(1j * scores) if self._circular else scores
        self._count += 1
        distance = values - self._mean
        self._mean += distance / self._count
        self._squares += (distance * np.conjugate(values - self._mean)).real

    def mean(self) -> np.ndarray:
        return np.angle(self._mean) if self._circular else self._mean

    def std(self) -> np.ndarray:
        variance = self._squares / self._count
        with np.errstate(divide="ignore"):
            if self._circular:
                variance = np.log1p(-np.minimum(variance, 1))
        return np.sqrt(np.abs(variance))
