"""How much a synchrony value hangs on the choice of filter."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._measures import Measure
from .._planning.plan import Arguments
from .._planning.planning import make_plan
from .._planning.run import (
    announce,
    compute,
    make_labels,
    one_or_all,
    take_recording,
    working,
)
from .._results.containers import make_container
from .._transforms import Transform
from .._transforms.robust import Ensemble


def phase_sync_spread(
    inst: Any,
    method: str | list[str] = "plv",
    *,
    n_iter: int = 50,
    center_jitter: float = 0.01,
    bandwidth_jitter: float = 0.05,
    dither: float = 0.0,
    rng: Any = None,
    n_jobs: int | None = -1,
    verbose: Any = None,
    **kwargs: Any,
) -> Any:
    """Compute synchrony with many similar filters, and return its mean and spread.

    Parameters
    ----------
    inst : Epochs | Raw | array
        The unfiltered data.
    method : str | list of str
        The measures.
    n_iter, center_jitter, bandwidth_jitter, dither, rng
        As in :func:`robust_phase`.
    n_jobs, verbose, **kwargs
        As in :func:`phase_sync`, with one band or several, and no ``mode``.

    Returns
    -------
    mean, std : tuple of mne_connectivity containers
        A list of such tuples if ``method`` is a list. Those of ``"lag"`` are circular.

    Notes
    -----
    This is the Monte Carlo spread of Sameni and Seraj 2017. It is not a sampling
    error: for significance, use :func:`phase_sync_test`.
    """
    if kwargs.pop("mode", None) not in (None, "hilbert", "robust"):
        raise ValueError("The spread is that of band-pass filters: leave out mode.")
    kwargs |= {"method": method, "mode": "robust", "n_iter": n_iter, "rng": rng}
    kwargs |= {"center_jitter": center_jitter, "bandwidth_jitter": bandwidth_jitter}
    with working(n_jobs, verbose) as workers:
        recording = take_recording(inst, kwargs)
        given = Arguments.from_keywords(kwargs | {"dither": dither})
        plan = make_plan(recording, given, memory_factor=6)
        pairs = plan.pairs()
        announce("Perturbing", plan, pairs)
        moments = [_Moments(measure) for measure in plan.measures]
        for number in range(n_iter):
            member = replace(plan, sides=plan.sides.map(partial(_member, number)))
            results = compute(member, pairs, workers.split(n_iter))
            for each, scores in zip(moments, results, strict=True):
                each.add(scores)
    labels = make_labels(plan, recording)
    containers = [
        (
            make_container(each.mean(), measure.name, labels),
            make_container(each.std(), f"{measure.name}_std", labels),
        )
        for measure, each in zip(plan.measures, moments, strict=True)
    ]
    return one_or_all(containers, method)


def _member(number: int, ensemble: Transform) -> Transform:
    assert isinstance(ensemble, Ensemble)
    return ensemble.members(range(number, number + 1))


class _Moments:
    """Welford's running mean and variance; angles count as phasors."""

    def __init__(self, measure: Measure) -> None:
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
