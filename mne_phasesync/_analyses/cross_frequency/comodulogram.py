"""Fill in a comodulogram, with its surrogates, its spread and a check of waveforms."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._compute.engine.screening import screen
from ..._compute.engine.signals import Span, split
from ..._compute.engine.source import span_holding
from ..._compute.engine.workers import Workers
from ..._planning.request import Request
from ..._planning.samples import SamplePlan
from ..._stats.arrangements import Arrangements, uniform_rows
from ..._stats.corrections import ALPHA
from ..._stats.driver import Block, Null, Round, Task, TestOutcome
from ..._stats.nulls.shifts import FEWEST_SHIFTS
from ..._utils.messages import listing
from ..._utils.resources import check_fits
from ...pitfalls import PeriodicWarning, WaveformWarning
from .bands import PairSpectra, Row
from .indices import Coupling

FEWEST_TRIALS = 5  # for a regression on cosine and sine
_DRAWS_AT_ONCE = 1024  # since each batch filters the data again

_HARMONIC = 3  # the lowest that an amplitude band, with its side bands, must hold
_BLOCK_SECONDS = 1.0  # taken as independent
_FALSE_ALARM = 0.001  # in any pair
_WEAKEST = 0.1  # phase locking value that could give a visible coupling


class _RowScores(NamedTuple):
    """What one row of one pair gives."""

    scores: list[np.ndarray]
    phase: np.ndarray
    amplitudes: np.ndarray
    is_periodic: bool  # so that time shifts keep its coupling


class Comodulograms:
    """The results of each method, for every pair.

    If their null ``needs_drift``, ``is_steady`` marks the scores that it cannot test.
    """

    def __init__(
        self,
        plan: SamplePlan,
        rows: list[Row],
        names: list[str],
        used: dict[str, Any],
        shape: tuple[int, ...],
        needs_drift: bool = False,
    ) -> None:
        check_fits(
            80 * len(names) * math.prod(shape), "The result", ["picks", "tmin and tmax"]
        )
        self._plan = plan
        self._rows = rows
        self._names = names
        self._used = used
        whole, self._kept = plan.recording.signals, plan.signals.spans
        around = [
            whole.spans[span_holding(whole.spans, span.start)] for span in self._kept
        ]
        # Beyond this the filters have died away.
        slope = min(row.phase.stop - row.phase.high for row in rows)
        margin = round(max(5, 4 / slope) * whole.sfreq)
        spans = [
            Span(max(a.start, k.start - margin), min(a.stop, k.stop + margin))
            for a, k in zip(around, self._kept, strict=True)
        ]
        self._signals = replace(whole, spans=spans)
        self.scores = np.full((len(names), *shape), np.nan)
        self.spreads = np.full((len(names), *shape), np.nan)
        self._needs_drift, self.is_steady = needs_drift, np.zeros(shape, bool)
        self.phase = np.full(shape, np.nan)
        self.amplitudes = (
            np.full((*shape, used["n_bins"]), np.nan) if len(shape) == 3 else None
        )
        self.places = [k for k, row in enumerate(rows) if row.amplitudes]
        self._live_trials: dict[int, np.ndarray] = {}  # of each pair that has enough

    def run(self, workers: Workers) -> None:
        """Compute them, a pair at a time."""
        self.screen(workers)
        step = workers.split(len(self._plan.listed()) * (1 + self._used["n_iter"]))
        periodic = []
        for number, trials, spectra in self.spectra():
            pair = self._plan.listed()[number]
            tasks = [(spectra, self._rows[k]) for k in self.places]
            for k, scored in zip(
                self.places, step.map(self._score, tasks), strict=True
            ):
                index = number, k, self._rows[k].columns
                for whole, scores in zip(self.scores, scored.scores, strict=True):
                    whole[index] = scores
                self.phase[index] = scored.phase
                if self.amplitudes is not None:
                    self.amplitudes[index] = scored.amplitudes
                if self._signals.removed:
                    self._blank_removed(number, k)
                if scored.is_periodic:
                    self.is_steady[index] = True
                    periodic.append((pair[0], self._rows[k]))
            if self._used["n_iter"]:
                self._perturb(number, pair, trials, self.places, step)
        if periodic:
            self._warn_of_periodic(periodic)

    def _blank_removed(self, number: int, place: int) -> None:
        """Make NaN of one row's scores that need a band which was filtered out."""
        row, (seed, target) = self._rows[place], self._plan.listed()[number]
        lacks = self._signals.is_removed
        phase = lacks(np.array([seed]), [row.phase[1:3]])
        amplitudes = lacks(np.array([target]), [band[1:3] for band in row.amplitudes])
        (is_removed,) = phase | amplitudes
        for each in (*self.scores, self.phase, self.amplitudes):
            if each is not None:
                each[number, place, row.columns[is_removed]] = np.nan

    def screen(self, workers: Workers) -> None:
        """Check the samples, and find each pair's trials with no flat channel."""
        signals = self._signals
        channels, ends = np.unique(self._plan.listed(), return_inverse=True)
        gains = screen(
            signals,
            channels,
            signals.spans,
            workers.without_progress(),
            self._plan.warns,
        )
        for number, pair in enumerate(ends.reshape(-1, 2)):
            trials = np.flatnonzero(gains[:, pair].all(axis=1))
            if len(trials) >= (FEWEST_TRIALS if "erpac" in self._names else 1):
                self._live_trials[number] = trials

    def spectra(self) -> Iterator[tuple[int, np.ndarray, PairSpectra]]:
        """Yield each pair's number, trials and spectra. Call `screen` first."""
        pairs = self._plan.listed()
        for number, trials in self._live_trials.items():
            spectra = PairSpectra(self._signals, self._kept, pairs[number], trials)
            yield number, trials, spectra

    def null(self, orders: Arrangements | None, request: Request) -> Null:
        """Return the trial shuffles in ``orders``, or else time shifts.

        Every pair and band gets the same ones, which keeps the dependence between them.
        """

        def rounds(draws: Span, workers: Workers) -> Iterator[Round]:
            if orders is None:
                keys = uniform_rows(request.seed, draws, self._signals.n_trials)
            else:
                keys = orders.rows(draws)
            for number, trials, spectra in self.spectra():
                own = spectra, keys[:, trials], orders is not None
                tasks = [
                    Task(draws, (number, k), self._surrogates(self._rows[k], *own))
                    for k in self.places
                ]
                yield tasks, workers.split(len(self._live_trials))

        if orders is None:
            return Null(request.n_surrogates, rounds=rounds, at_once=_DRAWS_AT_ONCE)
        return orders.null(rounds, _DRAWS_AT_ONCE)

    def _surrogates(
        self, row: Row, spectra: PairSpectra, keys: np.ndarray, is_shuffled: bool
    ) -> Iterator[Block]:
        """Take (surrogate, trial): ranks for a shuffle, or else shares of a shift."""
        coupling, n_columns = self.coupling(spectra, row), len(row.columns)
        n_samples = coupling.counts.sum() // keys.shape[1]
        shape = self.scores.shape[3:]
        for some in split(0, len(keys), 1 if "erpac" in self._names else 32):
            own = keys[slice(*some)]
            out = np.full((len(self._names), len(own), *shape), np.nan)
            for step, key in enumerate(own):
                partners, shifts = coupling.in_order
                if is_shuffled:
                    partners = key.argsort().argsort()
                else:
                    shifts = (key * n_samples).astype(np.intp)
                with np.errstate(invalid="ignore", divide="ignore"):
                    for name, scores in zip(self._names, out[:, step], strict=True):
                        found = coupling.score(name, partners, shifts)
                        scores[row.columns] = found[:n_columns]
            yield Block(list(out))

    def _warn_of_periodic(self, found: list[tuple[int, Row]]) -> None:
        names = dict.fromkeys(self._signals.names[seed] for seed, _ in found)
        freqs = sorted({(row.phase.low + row.phase.high) / 2 for _, row in found})
        self._plan.recording.warning_log.report(
            PeriodicWarning,
            f"In {listing(list(names))} the phase at "
            f"{listing([f'{freq:g}' for freq in freqs])} Hz is nearly periodic, or the "
            "time analysed is too short. A shift then only moves the preferred phase "
            "and keeps the coupling, so those p-values are NaN. Analyse a longer "
            "time, or cut the data into epochs.",
        )

    def coupling(self, spectra: PairSpectra, row: Row) -> Coupling:
        """Filter one row's bands."""
        return spectra.coupling(row, self._used["n_bins"], "plv" in self._names)

    def _score(self, task: tuple[PairSpectra, Row]) -> _RowScores:
        spectra, row = task
        coupling, n_columns = self.coupling(spectra, row), len(row.columns)
        with np.errstate(invalid="ignore", divide="ignore"):  # in the spare columns
            scores = [
                coupling.score(name, *coupling.in_order)[:n_columns]
                for name in self._names
            ]
            binned = coupling.binned(*coupling.in_order)[:n_columns]
            phase = coupling.preferred(binned)
            if "erpac" in self._names:
                phase = coupling.across_trials(coupling.in_order[0])[1][:n_columns]
        is_periodic = self._needs_drift and coupling.count_shifts() < FEWEST_SHIFTS
        return _RowScores(scores, phase, binned, is_periodic)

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
        observed = self.scores[:, number]

        def score(task: tuple[PairSpectra, Row]) -> list[np.ndarray]:
            coupling, n_columns = self.coupling(*task), len(task[1].columns)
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


def check_waveforms(
    plan: SamplePlan, maps: Comodulograms, rows: list[Row], outcome: TestOutcome | None
) -> None:
    """Look at each pair's peak, or in a test at its most significant score."""
    strengths = maps.scores[0]
    if outcome is not None:
        strengths = np.where(outcome.pvalues < ALPHA, np.abs(outcome.zscores), np.nan)
    by_row = np.fmax.reduce(strengths.reshape(*strengths.shape[:2], -1), axis=2)
    if np.isnan(by_row).all():
        return
    least, found = math.log(len(by_row) / _FALSE_ALARM), []
    for number, _, spectra in maps.spectra():
        if np.isnan(by_row[number]).all():
            continue
        row = rows[int(np.nanargmax(by_row[number]))]
        length = max(round(_BLOCK_SECONDS * plan.signals.sfreq / row.step), 1)
        total, squares, count = 0j, 0.0, 0
        for phasors in spectra.harmonic_locking(row, _HARMONIC):
            sums = np.add.reduceat(phasors, range(0, phasors.shape[1], length), axis=1)
            total, squares = total + sums.sum(), squares + np.vdot(sums, sums).real
            count += phasors.size
        # Rayleigh's test of the blocks.
        if abs(total) ** 2 > least * squares and abs(total) > _WEAKEST * count:
            name = plan.signals.names[plan.listed()[number][0]]
            found.append(f"{name} at {(row.phase.low + row.phase.high) / 2:g} Hz")
    if found:
        plan.recording.warning_log.report(
            WaveformWarning,
            f"The rhythm is no sinusoid in {listing(list(dict.fromkeys(found)))}: its "
            "third harmonic is locked to its phase. Such a wave shows coupling with no "
            "second rhythm, so look at its shape before you read the scores.",
        )
