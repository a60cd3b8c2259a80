"""The ways to rearrange coefficients so that channels lose their relation."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._engine.held import Held
from .._engine.noise import uniform_runs, white_noise
from .._engine.signals import Signals, Span
from .._engine.source import Source


class Draws:
    """The random choices of each surrogate, for every trial and channel.

    They depend on the seed and the surrogate's number alone, so that every task,
    on any thread, sees the same surrogate. With a ``cycle``, the trials are rotated in
    that order, and not shuffled.
    """

    def __init__(
        self, seed: int, n_trials: int, n_channels: int, cycle: np.ndarray | None = None
    ) -> None:
        self._seed, self._cycle = seed, cycle
        self._shape = n_trials, n_channels
        self.partners = lru_cache(64)(self._partners)

    def generator(self, index: int) -> np.random.Generator:
        """Return the generator of one surrogate."""
        return np.random.default_rng([self._seed, index])

    def _partners(self, index: int) -> np.ndarray:
        """Return a permutation of the trials for each channel."""
        (n_trials, n_channels), rng = self._shape, self.generator(index)
        if self._cycle is None:
            return rng.permuted(np.broadcast_to(np.c_[:n_trials], self._shape), axis=0)
        # As few channels as possible share a rotation, which leaves them coupled.
        turns = rng.permutation(max(self._shape))[:n_channels]
        return self._cycle[(np.c_[self._cycle.argsort()] + turns) % n_trials]

    def parted(self, surrogates: Span, ends: np.ndarray) -> np.ndarray | None:
        """Say which (surrogate, pair) belong in the maximum; None is all.

        With more channels than trials, some pairs are always rotated alike, and they
        would set every maximum.
        """
        if self._cycle is None or self._shape[1] <= self._shape[0]:
            return None
        firsts = np.array([self.partners(index)[0] for index in range(*surrogates)])
        return firsts[:, ends[0]] != firsts[:, ends[1]]

    def undrawn_shares(self) -> tuple[float, float]:
        """Return how often free rotations would, and ours do not, change nothing.

        The first share is for one pair, and the second for all of them.
        """
        n_trials, n_channels = self._shape
        if self._cycle is None or n_channels < 2:
            return 0.0, 0.0
        sizes = np.bincount(np.arange(n_channels) % n_trials)
        drawn = int(sizes @ (sizes - 1)) / (n_channels * (n_channels - 1))
        return 1 / (n_trials - 1) - drawn, (1 / n_trials) ** (n_channels - 1)

    def shifts(self, surrogates: Span, trials: Span, n_cells: int) -> np.ndarray:
        """Return (surrogate, trial, channel), drawn evenly from all shifts."""
        n_trials, n_channels = self._shape
        starts = [
            (k * n_trials + trials.start) * n_channels for k in range(*surrogates)
        ]
        length = (trials.stop - trials.start) * n_channels
        shifts = (uniform_runs(self._seed, starts, length) * n_cells).astype(np.intp)
        return shifts.reshape(len(starts), -1, n_channels)

    def uniform(self, index: int, trials: Span, n_cells: int) -> np.ndarray:
        """Return numbers in [0, 1) as (trial, channel, 1, cell)."""
        n_trials, n_channels = self._shape
        size, count = n_channels * n_cells, trials.stop - trials.start
        start = (index * n_trials + trials.start) * size
        run = uniform_runs(self._seed, [start], count * size)
        return run.reshape(count, n_channels, 1, n_cells)


def _trial_shuffle(held: Held, draws: Draws, index: int, trials: Span) -> Source:
    return held.source(partners=draws.partners(index))


def _time_shift(held: Held, draws: Draws, index: int, trials: Span) -> Source:
    n_cells = held.coefs[0].shape[-1]
    return held.source(shifts=draws.shifts(Span(index, index + 1), trials, n_cells)[0])


def _random_phases(held: Held, draws: Draws, index: int, trials: Span) -> Source:
    resolved, dtype = held.like.time_resolved, held.coefs[0].dtype
    n_angles = held.coefs[0].shape[-1] if resolved else 1
    factors = np.exp(2j * np.pi * draws.uniform(index, trials, n_angles)).astype(dtype)

    def turned(coefs: np.ndarray) -> np.ndarray:
        if not resolved:  # one angle for all bins, since neighbours are not independent
            return coefs * factors
        return fft.ifft(fft.fft(coefs) * factors, overwrite_x=True) * (coefs != 0)

    return Held([turned(coefs) for coefs in held.coefs], held.like).source()


def _scramble(held: Held, draws: Draws, index: int, trials: Span) -> Source:
    order = draws.uniform(index, trials, held.coefs[0].shape[-1]).argsort()
    scrambled = [np.take_along_axis(coefs, order, -1) for coefs in held.coefs]
    return Held(scrambled, held.like).source()


class Surrogate(NamedTuple):
    """``make(held, draws, number, trials held)``, and the axis that it mixes."""

    make: Callable[[Held, Draws, int, Span], Source]
    mixes: str


SURROGATES = {
    "trial_shuffle": Surrogate(_trial_shuffle, "trials"),
    "time_shift": Surrogate(_time_shift, "cells"),
    "phase_randomization": Surrogate(_random_phases, "cells"),
    "scramble": Surrogate(_scramble, "cells"),
}


def surrogate_signals(signals: Signals, kind: str, rng: np.random.Generator) -> Signals:
    """Return noise, or the signals shuffled or shifted in each clean stretch."""
    if kind == "noise":
        return white_noise(signals, int(rng.integers(2**63)))
    shape = signals.n_trials, len(signals.names)
    partners = rng.permuted(np.indices(shape)[0], axis=0)
    fractions = rng.random((*shape, 1))

    def read(trials: slice, channels: np.ndarray, samples: slice) -> np.ndarray:
        if kind == "trial_shuffle":
            data = signals.read(slice(0, shape[0]), channels, samples)
            return data[partners[trials][:, channels], np.arange(len(channels))]
        data = signals.read(trials, channels, samples)
        length = data.shape[-1]
        order = np.arange(length) + (fractions[trials][:, channels] * length).astype(
            int
        )
        return np.take_along_axis(data, order % length, axis=-1)

    return replace(signals, read=read)
