"""Fill in a comodulogram, with its surrogates and its spread."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._engine.screening import screen
from .._engine.signals import Span
from .._engine.source import span_holding
from .._engine.workers import Workers
from .._planning.samples import SamplePlan
from .._stats.shifts import FEWEST_SHIFTS
from .._stats.tally import Tally
from .._utils.memory import check_fits
from .._utils.messages import listing
from ..pitfalls import PeriodicWarning
from .comodulogram import PairSpectra, Row
from .indices import Coupling

FEWEST_TRIALS = 5  # for a regression on cosine and sine


@dataclass
class _RowScores:
    """What one row of one pair gives."""

    tallies: list[Tally]
    phase: np.ndarray
    amplitudes: np.ndarray
    is_periodic: bool  # so that time shifts keep its coupling


class Comodulograms:
    """The results of each method, for every pair."""

    def __init__(
        self,
        plan: SamplePlan,
        rows: list[Row],
        names: list[str],
        used: dict[str, Any],
        shape: tuple[int, ...],
    ) -> None:
        check_fits(
            80 * len(names) * math.prod(shape), "The result", ["picks", "tmin and tmax"]
        )
        self._plan, self._rows, self._names, self._used = (
            plan,
            rows,
            names,
            used,
        )
        whole, self._kept = plan.recording.signals, plan.signals.spans
        around = [
            whole.spans[span_holding(whole.spans, span.start)] for span in self._kept
        ]
        margin = round(5 * whole.sfreq)  # beyond it the filters have died away
        spans = [
            Span(max(a.start, k.start - margin), min(a.stop, k.stop + margin))
            for a, k in zip(around, self._kept, strict=True)
        ]
        self._signals = replace(whole, spans=spans)
        self.tallies = [
            Tally(np.full(shape, np.nan), np.full(shape, np.nan), used["n_surrogates"])
            for _ in names
        ]
        self.spreads = np.full((len(names), *shape), np.nan)
        self.phase = np.full(shape, np.nan)
        self.amplitudes = (
            np.full((*shape, used["n_bins"]), np.nan) if len(shape) == 3 else None
        )

    def run(self, workers: Workers) -> None:
        """Compute them, a pair at a time."""
        pairs, signals = self._plan.listed(), self._signals
        channels, ends = np.unique(pairs, return_inverse=True)
        gains, _ = screen(
            signals, channels, signals.spans, workers.uncounted(), self._plan.warns
        )
        places = [k for k, row in enumerate(self._rows) if row.amplitudes]
        step = workers.split(len(pairs) * (1 + self._used["n_iter"]))
        periodic = []
        for number, pair in enumerate(pairs):
            trials = np.flatnonzero(gains[:, ends.reshape(-1, 2)[number]].all(axis=1))
            if len(trials) < (FEWEST_TRIALS if "erpac" in self._names else 1):
                continue
            spectra = PairSpectra(signals, self._kept, pair, trials)
            tasks = [(spectra, self._rows[k], number, workers) for k in places]
            for place, scored in zip(places, step.map(self._score, tasks), strict=True):
                self._store((number, place, self._rows[place].columns), scored)
                if scored.is_periodic:
                    periodic.append((pair[0], self._rows[place]))
            if self._used["n_iter"]:
                self._perturb(number, pair, trials, places, step)
        if periodic:
            self._warn_of_periodic(periodic)

    def _warn_of_periodic(self, found: list[tuple[int, Row]]) -> None:
        names = dict.fromkeys(self._signals.names[seed] for seed, _ in found)
        freqs = sorted({(row.phase.low + row.phase.high) / 2 for _, row in found})
        self._plan.recording.findings.report(
            PeriodicWarning,
            f"In {listing(list(names))} the phase at "
            f"{listing([f'{freq:g}' for freq in freqs])} Hz is nearly periodic, or the "
            "time analysed is too short. A shift then only moves the preferred phase "
            "and keeps the coupling, so the p-values cannot be trusted. Analyse a "
            "longer time, or cut the data into epochs, which are shifted separately.",
        )

    def _store(self, index: tuple[Any, ...], scored: _RowScores) -> None:
        for tally, subset in zip(self.tallies, scored.tallies, strict=True):
            tally.observed[index], tally.strengths[index] = (
                subset.observed,
                subset.strengths,
            )
            tally.merge(index, 0, subset)
        self.phase[index] = scored.phase
        if self.amplitudes is not None:
            self.amplitudes[index] = scored.amplitudes

    def _coupling(self, spectra: PairSpectra, row: Row) -> Coupling:
        return spectra.coupling(row, self._used["n_bins"], "plv" in self._names)

    def _score(self, task: tuple[PairSpectra, Row, int, Workers]) -> _RowScores:
        spectra, row, number, workers = task
        coupling, n_columns = self._coupling(spectra, row), len(row.columns)
        with np.errstate(invalid="ignore", divide="ignore"):  # in the spare columns
            tallies = [
                self._tally(coupling, name, n_columns, number, workers)
                for name in self._names
            ]
            binned = coupling.binned(*coupling.in_order)[:n_columns]
            phase = coupling.preferred(binned)
            if "erpac" in self._names:
                phase = coupling.across_trials(coupling.in_order[0])[1][:n_columns]
        is_shifted = (
            self._used["n_surrogates"] and self._used["surrogate"] == "time_shift"
        )
        is_periodic = bool(is_shifted) and coupling.count_shifts() < FEWEST_SHIFTS
        return _RowScores(tallies, phase, binned, is_periodic)

    def _tally(
        self,
        coupling: Coupling,
        name: str,
        n_columns: int,
        number: int,
        workers: Workers,
    ) -> Tally:
        n_surrogates, (partners, shifts) = self._used["n_surrogates"], coupling.in_order
        observed = coupling.score(name, partners, shifts)[:n_columns]
        tally, scores = Tally(observed, observed, n_surrogates), [observed]
        # Every row draws the same surrogates. With none, there is no seed either.
        rng = np.random.default_rng([self._used["rng"] or 0, number])
        n_samples = coupling.counts.sum() // len(partners)
        for step in range(n_surrogates):
            workers.check()
            if self._used["surrogate"] == "trial_shuffle":
                partners = rng.permutation(len(partners))
            else:
                shifts = (rng.random(len(partners)) * n_samples).astype(np.intp)
            scores.append(coupling.score(name, partners, shifts)[:n_columns])
            if name == "erpac":  # large, and with one chance level for all bands
                tally.add(step, *[scores.pop()[np.newaxis]] * 2)
        # Chance differs between bands, so the maximum is of z-scores.
        if len(scores) > 1:
            values = np.array(scores)
            strengths = np.nan_to_num((values - values.mean(0)) / values.std(0))
            tally = Tally(observed, strengths[0], n_surrogates)
            tally.add(0, values[1:], strengths[1:])
        return tally

    def _perturb(
        self,
        number: int,
        pair: tuple[int, int],
        trials: np.ndarray,
        places: list[int],
        workers: Workers,
    ) -> None:
        used, rng = self._used, np.random.default_rng(self._used["rng"])
        jitters = rng.uniform(-1, 1, (used["n_iter"], 2))
        jitters *= used["center_jitter"], used["bandwidth_jitter"]
        sums = np.zeros((2, *self.spreads[:, number].shape))
        observed = np.array([tally.observed[number] for tally in self.tallies])

        def score(task: tuple[PairSpectra, Row]) -> list[np.ndarray]:
            coupling, n_columns = self._coupling(*task), len(task[1].columns)
            with np.errstate(invalid="ignore", divide="ignore"):
                return [
                    coupling.score(n, *coupling.in_order)[:n_columns]
                    for n in self._names
                ]

        for jitter in jitters:
            spectra = PairSpectra(
                self._signals, self._kept, pair, trials, (used["dither"], rng)
            )
            tasks = [(spectra, self._rows[k].moved(*jitter)) for k in places]
            change = -observed
            for place, scores in zip(places, workers.map(score, tasks), strict=True):
                change[:, place, self._rows[place].columns] += scores
            sums += change, change**2
        mean, square = sums / used["n_iter"]
        self.spreads[:, number] = np.sqrt(np.maximum(square - mean**2, 0))
