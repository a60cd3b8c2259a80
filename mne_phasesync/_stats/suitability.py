"""Look in the coefficients for what would make a null unfit for them."""

import math

import numpy as np

from .._engine.held import Held, Region, hold
from .._engine.pairs import Pairs
from .._engine.workers import Workers
from .._planning.coefficients import open_source
from .._planning.plan import Plan
from .._utils.messages import listing
from ..pitfalls import PeriodicWarning, SharedSourceWarning
from .nulls import SurrogateNull, needs_mixing
from .shifts import FEWEST_SHIFTS, distinct_shifts

_SHORT = 5.0  # seconds; in longer epochs, few distinct shifts mean a steady rhythm
_SAMPLED_TRIALS = 8
_MIXED = 0.3  # the zero-lag locking of a typical channel with its closest other
_MIXING_TERMS = 2000  # from which that is estimated


def _seconds(plan: Plan) -> float:
    return (plan.grid.stop - plan.grid.start) / plan.signals.sfreq


def _shifts_by_band(held: Held) -> np.ndarray:
    counts = distinct_shifts(held.coefs)
    return np.array([np.median(counts[layers], axis=0) for layers in held.like.bands])


def is_short(plan: Plan, workers: Workers) -> bool:
    """Say whether its epochs hold too few cycles to be shifted."""
    cycles = _seconds(plan) * plan.transform.axis.lowest
    if _seconds(plan) >= _SHORT and not cycles < 4 * _SHORT:
        return False
    some = plan.of_trials(np.arange(min(plan.signals.n_trials, _SAMPLED_TRIALS)))
    held = hold(open_source(some, plan.pairs().distinct(), workers), workers)
    return bool(_shifts_by_band(held).min() < 1.25 * FEWEST_SHIFTS)


class Suitability:
    """Sees each batch of a plan's coefficients, and then says what it has found."""

    def __init__(
        self, plan: Plan, pairs: Pairs, null: SurrogateNull, keeps_mixing: bool
    ) -> None:
        self._plan, self._pairs = plan, pairs
        self._needs_drift = null.needs_drift and plan.over_time
        shape = len(plan.transform.axis.freqs), len(pairs.channels)
        self._n_shifts = np.full(shape, np.inf)
        self._n_cells = 0
        self._lagged = [m.name for m in plan.measures if needs_mixing(m, plan.request)]
        self._needs_mixing = bool(self._lagged) and not keeps_mixing
        self._is_mixed = False

    def add(self, batch: Region, held: Held) -> None:
        """Look at one batch."""
        if self._needs_drift:
            counts, own = _shifts_by_band(held), self._n_shifts[slice(*batch.bands)]
            if self._plan.groups:  # whose coefficients lie side by side
                counts = counts.min(axis=1, keepdims=True)
            np.minimum(own, counts, out=own)
            self._n_cells = held.coefs[0].shape[-1]
        if self._needs_mixing:
            self._is_mixed = self._is_mixed or self._shares_sources(held.coefs[0])

    def _shares_sources(self, coefs: np.ndarray) -> bool:
        n_trials, n_channels, _, n_cells = coefs.shape
        step = n_trials * n_cells // _MIXING_TERMS + 1
        phasors = np.sign(coefs[:, :, 0, ::step]).swapaxes(0, 1).reshape(n_channels, -1)
        locking = np.abs((phasors @ phasors.conj().T).real) / phasors.shape[1]
        np.fill_diagonal(locking, 0)
        n_terms = min(n_trials * max(2 * _seconds(self._plan), 1), phasors.shape[1])
        return np.median(locking.max(axis=1)) > max(_MIXED, 2.5 * n_terms**-0.5)

    def conclude(self) -> np.ndarray:
        """Report, and return the scores (pair, band, 1) that cannot be tested."""
        if self._is_mixed:
            self._report_mixing()
        plan, fewest = self._plan, float(FEWEST_SHIFTS)
        if plan.transform.hop > 1:  # few segments can still be shuffled
            fewest = min(fewest, self._n_cells / 5)
        is_steady = self._n_shifts < fewest
        if plan.request.surrogate and plan.signals.n_trials > 1:
            # A discontinuity lowers each surrogate by about 0.25 / n_shifts standard
            # deviations, which a mean adds up.
            least = max(fewest, 2.5 * math.sqrt(plan.signals.n_trials) * plan.average)
            is_steady &= _seconds(plan) >= _SHORT
            if not is_steady.any() and (names := self._names(self._n_shifts < least)):
                plan.findings.report(
                    PeriodicWarning,
                    f"In {names} the time analysed is too short for the band, so few "
                    "shifts differ and the p-values are too small. Leave surrogate at "
                    "its default.",
                )
        if names := self._names(is_steady):
            plan.findings.report(
                PeriodicWarning,
                f"In {names} the rhythm is nearly periodic, or the time analysed is "
                "too short for the band. A shift in time cannot undo its coupling, so "
                "those p-values are NaN. Analyse a longer time, or test across trials.",
            )
        return is_steady.T[self._pairs.ends].any(axis=0)[..., np.newaxis]

    def _names(self, mask: np.ndarray) -> str:
        channels = np.unique(self._pairs.channels[mask.any(axis=0)])
        return listing([self._plan.names[k] for k in channels]) if channels.size else ""

    def _report_mixing(self) -> None:
        cause = (
            "The channels share signals at zero lag, as by volume conduction, and a "
            f"test of {listing(self._lagged)} must keep that."
        )
        if not self._plan.request.surrogate:
            clusters = ", or leave correction at its default"
            raise ValueError(
                f"{cause} No surrogate does so in such short epochs or windows. Test "
                "across trials or over a whole recording"
                f"{clusters * self._plan.request.forms_clusters}."
            )
        self._plan.findings.report(
            SharedSourceWarning,
            f"{cause} These surrogates lose it, and so reject too often. Leave "
            "surrogate at its default.",
        )
