"""Random numbers that depend on their position, and not on how work is cut up."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from .signals import Signals


def uniform_runs(seed: int, starts: Iterable[int], length: int) -> np.ndarray:
    """Return runs (run, length) of one endless sequence of numbers in [0, 1)."""
    starts, bits = list(starts), np.random.PCG64(seed)
    generator, position = np.random.Generator(bits), 0
    runs = np.empty((len(starts), length))
    for start, run in zip(starts, runs, strict=True):
        bits.advance(start - position)
        generator.random(out=run)
        position = start + length
    return runs


def white_noise(like: Signals, seed: int) -> Signals:
    """Return signals of the same shape that hold independent Gaussian noise."""

    def read(trials: slice, channels: np.ndarray, samples: slice) -> np.ndarray:
        starts = [
            (trial * len(like.names) + channel) * like.n_times + int(samples.start)
            for trial in range(trials.start, trials.stop)
            for channel in channels.tolist()
        ]
        noise = uniform_runs(seed, starts, int(samples.stop - samples.start))
        ndtri(noise.clip(2.0**-53, out=noise), out=noise)
        return noise.reshape(-1, len(channels), noise.shape[1])

    return replace(like, read=read)
