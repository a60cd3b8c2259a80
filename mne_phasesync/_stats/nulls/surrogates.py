"""The nulls of unrelated channels, and the choice among them.

Each is one object: its draws, what it keeps, what it can test, and its sentence.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy import fft

from ..._compute.engine.cache import CachedCoefficients
from ..._compute.engine.signals import Signals, Span
from ..._compute.engine.source import Source, white_noise
from ..._compute.measures import Kind, SpectralMeasure
from ..._planning.plan import Plan
from ..._planning.request import SURROGATES, Request
from ..._utils.checks import choice
from ..._utils.messages import setting, warn
from ..driver import NullSize
from .draws import Draws

_FEWEST_TRIALS = 5  # whose orders are enough for a test
_FEWEST_SIGNS = 5  # whose changes are
_BLOCK_SECONDS = 2.0  # which is long beside the memory of a filtered signal
_SEGMENT_BLOCKS = 16


def needs_mixing(measure: SpectralMeasure, request: Request) -> bool:
    """Say whether a test is invalid, among mixed channels, if surrogates unmix them.

    The spread of a phase slope grows with coherence at zero lag. For the other measures
    that ignore it, neighbouring pairs rise and fall together.
    """
    is_clustered = measure.ignores_zero_lag and request.forms_clusters
    return measure.kind is Kind.SLOPE or is_clustered


@dataclass(frozen=True)
class Case:
    """What a null must fit. An analysis with no mode has no ``plan``."""

    n_trials: int
    over_time: bool = True  # a score sums over time, and perhaps over trials too
    pools_trials: bool = True
    plan: Plan | None = None  # of one measure
    # Whether an epoch holds so few cycles that a shift's discontinuity matters.
    is_short: Callable[[], bool] = bool

    @classmethod
    def of(cls, plan: Plan, is_short: Callable[[], bool]) -> Self:
        """Describe the test of a plan's first measure."""
        pools = not plan.over_time or plan.average
        return cls(plan.signals.n_trials, plan.over_time, pools, plan, is_short)

    @property
    def needs_mixing(self) -> bool:
        """Whether its measure does."""
        return bool(
            self.plan and needs_mixing(self.plan.measures[0], self.plan.request)
        )


NULLS: dict[str, type["SurrogateNull"]] = {}


@dataclass(frozen=True)
class SurrogateNull:
    """A way to rearrange data so that channels lose their relation.

    A subclass is registered under its name. It has a `source`, `signals`, or both.
    """

    case: Case

    name: ClassVar[str]
    sentence: ClassVar[str]  # with a place for what is rearranged
    keeps_evoked: ClassVar[bool] = False  # if not, that would pass as coupling
    keeps_mixing: ClassVar[bool] = False  # as by volume conduction
    keeps_ends: ClassVar[bool] = False  # whose distortion the channels share
    is_of_signals: ClassVar[bool] = False  # its surrogates are transformed afresh
    needs_drift: ClassVar[bool] = False  # of the phase: it cannot part steady rhythms

    def __init_subclass__(cls) -> None:
        NULLS[cls.name], SURROGATES[cls.name] = cls, None

    @property
    def mixes(self) -> str:
        """The axis along which coefficients move: "trials" or "cells"."""
        return "cells"

    def problem(self) -> str | None:
        """Say why it cannot test the case, if it cannot."""
        return None

    def announce(self) -> None:
        """Warn of anything that makes it a poor choice."""

    def null_size(self, draws: Draws, n_wanted: int) -> NullSize:
        """Prepare the draws, and say how many there will be."""
        return NullSize(n_wanted)

    def source(
        self, cached: CachedCoefficients, draws: Draws, number: int, trials: Span
    ) -> Source:
        """Return one surrogate of coefficients, which are those of some trials."""
        raise NotImplementedError

    def signals(self, signals: Signals, draws: Draws, number: int) -> Signals:
        """Return one surrogate of the samples."""
        raise NotImplementedError

    def _lacks_time(self) -> str | None:
        if (plan := self.case.plan) is None or plan.transform.time_resolved:
            return None
        return (
            f"{setting('mode', plan.mode)} has no time axis for "
            f"{setting('surrogate', self.name)}. Use "
            '"trial_shuffle" or "phase_randomization".'
        )

    def _is_bivariate(self) -> str | None:
        if (plan := self.case.plan) is None or not plan.transform.by_pair:
            return None
        return 'A bivariate mode needs "trial_shuffle", "time_shift" or "noise".'


class TrialShuffle(SurrogateNull):
    """Pairs each channel's trials with other trials of the rest."""

    name = "trial_shuffle"
    sentence = "the order of the trials was shuffled between {} (@Lachaux1999)"
    keeps_evoked = keeps_ends = True

    @property
    def mixes(self) -> str:
        """The axis along which coefficients move."""
        return "trials"

    @property
    def parts_in_maximum(self) -> bool:
        """Whether the maximum leaves out the trials that have met themselves.

        A score of one such trial is as coupled as ever, and would set every maximum.
        """
        plan = self.case.plan
        is_maximum = plan and plan.request.correction in ("auto", "max", "maxz")
        return bool(is_maximum) and not self.case.pools_trials

    def problem(self) -> str | None:
        """Say why it cannot test the case, if it cannot."""
        if self.case.n_trials > 1:
            return None
        return (
            f"There are no trials to shuffle. Use {setting('surrogate', 'time_shift')}."
        )

    def null_size(self, draws: Draws, n_wanted: int) -> NullSize:
        """Prepare the draws, and say how many there will be."""
        n = self.case.n_trials
        if self.parts_in_maximum:  # one of all pairings of trials is the real one
            return NullSize(n_wanted, n, undrawn=(0.0, 1 / n))
        if not self.case.pools_trials:  # a score depends on two trials alone
            return NullSize(n_wanted, n**2)
        return draws.of_orders(n_wanted)

    def source(
        self, cached: CachedCoefficients, draws: Draws, number: int, trials: Span
    ) -> Source:
        """Return one surrogate of coefficients."""
        return cached.source(partners=draws.partners(number))

    def signals(self, signals: Signals, draws: Draws, number: int) -> Signals:
        """Return one surrogate of the samples."""
        partners = draws.partners(number)

        def read(trials: slice, channels: np.ndarray, samples: slice) -> np.ndarray:
            data = signals.read(slice(0, signals.n_trials), channels, samples)
            return data[partners[trials][:, channels], np.arange(len(channels))]

        return replace(signals, read=read)


class TimeShift(SurrogateNull):
    """Shifts each channel circularly, which keeps its spectrum and its bursts."""

    name = "time_shift"
    sentence = "{} were shifted circularly in time against each other"
    needs_drift = True

    def problem(self) -> str | None:
        """Say why it cannot test the case, if it cannot."""
        return self._lacks_time()

    def source(
        self, cached: CachedCoefficients, draws: Draws, number: int, trials: Span
    ) -> Source:
        """Return one surrogate of coefficients."""
        n_cells = cached.coefs[0].shape[-1]
        (shifts,) = draws.shifts(Span(number, number + 1), trials, n_cells)
        return cached.source(shifts=shifts)

    def signals(self, signals: Signals, draws: Draws, number: int) -> Signals:
        """Return the samples, shifted within each clean stretch."""
        fractions = draws.uniform(number, Span(0, signals.n_trials), 1)[:, :, 0]

        def read(trials: slice, channels: np.ndarray, samples: slice) -> np.ndarray:
            data = signals.read(trials, channels, samples)
            length = data.shape[-1]
            shifts = (fractions[trials][:, channels] * length).astype(int)
            return np.take_along_axis(data, (np.arange(length) + shifts) % length, -1)

        return replace(signals, read=read)


class SegmentShuffle(SurrogateNull):
    """Shifts Welch's segments, and shuffles runs of them.

    Shifts alone are only as many as the segments. Runs keep overlapping ones together.
    """

    name = "segment_shuffle"
    sentence = "runs of consecutive segments were shuffled between {}"
    needs_drift = True

    def problem(self) -> str | None:
        """Say why it cannot test the case, if it cannot."""
        if (plan := self.case.plan) and plan.transform.hop > 1:
            return None
        asked, mode = setting("surrogate", self.name), setting("mode", "welch")
        return f"{asked} is for {mode} over time."

    def source(
        self, cached: CachedCoefficients, draws: Draws, number: int, trials: Span
    ) -> Source:
        """Return one surrogate of coefficients."""
        assert self.case.plan is not None
        transform, n_cells = self.case.plan.transform, cached.coefs[0].shape[-1]
        overlapping = math.ceil((sum(transform.margins) + 1) / transform.hop)
        length = max(2 * overlapping - 1, n_cells // _SEGMENT_BLOCKS)
        runs = np.arange(n_cells) // length
        keys = draws.uniform(number, trials, int(runs[-1]) + 2)
        order = keys[..., runs].argsort(kind="stable")
        order = (order + (keys[..., -1:] * n_cells).astype(int)) % n_cells
        return _reordered(cached, order)


class TimeReversal(SurrogateNull):
    """Negates every lag in some epochs, or blocks of time, in all channels together."""

    name = "time_reversal"
    sentence = (
        "a random half of the epochs or blocks of time was reversed in time "
        "(@Haufe2013)"
    )
    keeps_mixing = keeps_ends = True

    @property
    def mixes(self) -> str:
        """The axis along which coefficients move."""
        return "trials" if self._takes_epochs else "cells"

    @property
    def _is_signed(self) -> bool:
        assert self.case.plan is not None
        return self.case.plan.measures[0].mirror is not None

    @property
    def _takes_epochs(self) -> bool:
        """Over time, to reverse a whole epoch changes no more than its score's sign."""
        case = self.case
        has_many = case.pools_trials and case.n_trials > _FEWEST_SIGNS
        return not case.over_time or (has_many and self._is_signed)

    def _count_blocks(self) -> tuple[int, int]:
        """Return the blocks in a trial, and the signs that can change one score."""
        plan, n_trials = self.case.plan, self.case.n_trials
        if plan is None or self._takes_epochs:
            return 1, n_trials - 1
        sfreq, transform = plan.signals.sfreq, plan.transform
        seconds, scored = plan.duration, plan.score_duration
        shortest = _BLOCK_SECONDS if transform.hop == 1 else 0
        # Blocks lose what joins them, so more data also go into longer ones.
        length = max(shortest, 2 * transform.reach / sfreq, math.sqrt(scored) / 3)
        n_pooled = n_trials if self.case.pools_trials else 1
        n_signs = n_pooled * max(int(scored / length), 1)
        n_signs -= 1 if self._is_signed else n_pooled
        return max(int(seconds / length), 1), n_signs

    def problem(self) -> str | None:
        """Say why it cannot test the case, if it cannot."""
        plan = self.case.plan
        assert plan is not None
        if not (measure := plan.measures[0]).ignores_zero_lag:
            return (
                f"{setting('surrogate', 'time_reversal')} keeps coupling at zero lag, "
                f'so it cannot test {measure.name}. Use a measure such as "wpli", or '
                "another surrogate."
            )
        if plan.sides.targets is not None or plan.transform.by_pair:
            return (
                f"{setting('surrogate', 'time_reversal')} needs one transform for all "
                'channels. Use "trial_shuffle".'
            )
        if self.case.over_time and self._count_blocks()[1] < _FEWEST_SIGNS:
            return (
                f"Reversing an epoch or a window does not change the size of its "
                f"{measure.name}, and these are too short to be reversed in blocks. "
                'Test across trials, or use "trial_shuffle".'
            )
        return None

    def null_size(self, draws: Draws, n_wanted: int) -> NullSize:
        """Prepare the draws, and say how many there will be."""
        n_blocks, n_signs = self._count_blocks()
        null_size = draws.of_flips(n_blocks, n_wanted)
        n_ways = min(null_size.n_arrangements, 2 ** min(n_signs, 64))
        return replace(null_size, n_arrangements=n_ways)

    def source(
        self, cached: CachedCoefficients, draws: Draws, number: int, trials: Span
    ) -> Source:
        """Return one surrogate of coefficients."""
        signs = draws.flips(Span(number, number + 1))[0, slice(*trials)]
        n_cells = cached.coefs[0].shape[-1]
        signs = signs[:, None, None, np.arange(n_cells) * signs.shape[1] // n_cells]
        flipped = [coefs.copy() for coefs in cached.coefs]
        for coefs in flipped:
            coefs.imag *= signs
        return CachedCoefficients(flipped, cached.like).source()


class PhaseRandomization(SurrogateNull):
    """Keeps each channel's spectrum, and nothing else."""

    name = "phase_randomization"
    sentence = "the Fourier phases of {} were randomised (@Theiler1992)"
    needs_drift = True

    def problem(self) -> str | None:
        """Say why it cannot test the case, if it cannot."""
        return self._is_bivariate()

    def source(
        self, cached: CachedCoefficients, draws: Draws, number: int, trials: Span
    ) -> Source:
        """Return one surrogate of coefficients."""
        resolved, dtype = cached.like.time_resolved, cached.coefs[0].dtype
        n_angles = cached.coefs[0].shape[-1] if resolved else 1
        angles = 2 * np.pi * draws.uniform(number, trials, n_angles)
        factors = np.exp(1j * angles).astype(dtype)

        def turned(coefs: np.ndarray) -> np.ndarray:
            if not resolved:  # one angle for all bins, which are not independent
                return coefs * factors
            return fft.ifft(fft.fft(coefs) * factors, overwrite_x=True) * (coefs != 0)

        return CachedCoefficients(
            [turned(coefs) for coefs in cached.coefs], cached.like
        ).source()


class Scramble(SurrogateNull):
    """Keeps only each channel's values."""

    name = "scramble"
    sentence = "the samples of {} were put in a random order"

    def problem(self) -> str | None:
        """Say why it cannot test the case, if it cannot."""
        return self._lacks_time() or self._is_bivariate()

    def announce(self) -> None:
        """Warn of anything that makes it a poor choice."""
        warn(
            "Scrambling makes neighbouring samples independent, which those of a "
            'filtered signal are not, so its p-values are too small. Use "time_shift".'
        )

    def source(
        self, cached: CachedCoefficients, draws: Draws, number: int, trials: Span
    ) -> Source:
        """Return one surrogate of coefficients."""
        keys = draws.uniform(number, trials, cached.coefs[0].shape[-1])
        return _reordered(cached, keys.argsort())


class Noise(SurrogateNull):
    """Keeps nothing of the data."""

    name = "noise"
    sentence = "{} were replaced by independent white noise (@Lachaux2000)"
    keeps_ends = is_of_signals = True

    def problem(self) -> str | None:
        """Say why it cannot test the case, if it cannot."""
        plan = self.case.plan
        assert plan is not None
        if not plan.over_time:
            return (
                f"{setting('surrogate', 'noise')} is for single trials. Use "
                f"{setting('over', 'time')}, or "
                f"{setting('surrogate', 'trial_shuffle')}."
            )
        is_unfiltered = np.isnan(plan.transform.axis.lowest)
        if plan.mode == "tfr" or plan.request.pfa or is_unfiltered:
            return (
                f"{setting('surrogate', 'noise')} must treat noise as the data were "
                "treated, so it needs unfiltered data, a band, and no pfa. Use "
                f"{setting('surrogate', 'time_shift')}."
            )
        return None

    def signals(self, signals: Signals, draws: Draws, number: int) -> Signals:
        """Return one surrogate of the samples."""
        return white_noise(signals, int(draws.generator(number).integers(2**63)))


def _reordered(cached: CachedCoefficients, order: np.ndarray) -> Source:
    """Return the cells in an order (trial, channel, 1, cell)."""
    shape = cached.coefs[0].shape
    places = order + shape[-1] * np.arange(math.prod(shape[:-1])).reshape(
        *shape[:-1], 1
    )
    return CachedCoefficients(
        [coefs.take(places) for coefs in cached.coefs], cached.like
    ).source()


OF_SAMPLES = (TrialShuffle.name, TimeShift.name)  # which need no coefficients


def choose_null(
    case: Case, asked: str | None = None, among: Collection[str] = NULLS
) -> SurrogateNull:
    """Return the null that was asked for, if it fits, or else the right one."""
    kind = NULLS[choice("surrogate", asked, among)] if asked else _default(case)
    null = kind(case)
    if problem := null.problem():
        raise ValueError(problem)
    return null


def _default(case: Case) -> type[SurrogateNull]:
    if case.needs_mixing and not TimeReversal(case).problem():
        return TimeReversal
    # A circular shift adds a discontinuity, whose small bias a mean would add up.
    is_pooled = case.pools_trials and case.n_trials >= _FEWEST_TRIALS
    if not case.over_time or is_pooled or (case.n_trials > 1 and case.is_short()):
        return TrialShuffle
    return TimeShift if SegmentShuffle(case).problem() else SegmentShuffle
