"""What unrelated signals score in a live window."""

import numpy as np

from .._engine import budget
from .._engine.pairs import Pairs, all_pairs
from .._engine.signals import split
from ._filters import Filter
from ._scoring import Scorer
from ._setup import Setup

_N_NOISES = 48
_N_NOISE_WINDOWS = 40
_N_DRAWS = 500, 3000  # the fewest and the most, by the memory that they take
_LEAST_SHIFT = 1.5  # seconds, over which a rhythm forgets its phase


def noise_levels(setup: Setup, length: int, alpha: float) -> list[np.ndarray]:
    """Return each measure's level by band, for independent white noises."""
    rng, pairs = np.random.default_rng(0), all_pairs(_N_NOISES).distinct()
    filters = [Filter(design, _N_NOISES) for design in setup.designs]
    last = np.zeros((_N_NOISES, 1))

    def filtered(n_samples: int) -> np.ndarray:
        nonlocal last
        noise = rng.standard_normal((_N_NOISES, n_samples))
        steps, last = np.diff(noise, prepend=last), noise[:, -1:]
        return np.array(
            [each(steps, np.zeros(steps.shape, np.uint8)) for each in filters]
        )

    filtered(max(design.n_settle for design in setup.designs))
    scorer, starts = _scorer(setup, pairs), np.zeros((1, _N_NOISES), int)
    windows = [
        _strengths(setup, scorer, filtered(length), starts, length)
        for _ in range(_N_NOISE_WINDOWS)
    ]
    levels = np.quantile(np.concatenate(windows, axis=1), 1 - alpha, axis=(1, 2))
    return [m.centre + each for m, each in zip(setup.measures, levels, strict=True)]


def shifted_levels(
    setup: Setup, coefs: np.ndarray, clean: np.ndarray, length: int, alpha: float
) -> list[np.ndarray]:
    """Return each measure's level (row, band), from windows taken at different times.

    ``coefs`` is (band, paired signal, sample). Each draw gives every signal a clean
    window of its own, so each keeps its rhythm and loses its relation to the others.
    """
    pairs, rng = setup.pairs.distinct(), np.random.default_rng(0)
    shape = len(setup.measures), len(pairs), len(setup.bands)
    n_draws = int(np.clip(budget.TOTALS // (4 * np.prod(shape)), *_N_DRAWS))
    starts, is_known = np.zeros((n_draws, len(clean)), int), np.ones(len(clean), bool)
    for signal, possible in enumerate(clean_starts(each, length) for each in clean):
        is_known[signal] = has_room(possible, length, setup.sfreq)
        if is_known[signal]:  # evenly spread, so that no stretch counts twice by luck
            spread = np.linspace(0, len(possible) - 1, n_draws).astype(int)
            starts[:, signal] = possible[rng.permutation(spread)]
    least_shift = min(length + _LEAST_SHIFT * setup.sfreq, np.ptp(starts) / 4)
    scorer = _scorer(setup, pairs)
    strengths = np.empty((shape[0], n_draws, *shape[1:]), np.float32)
    draw_bytes = 16 * coefs[..., :length].size + 8 * int(np.prod(scorer.block_shape))
    for first, stop in split(0, n_draws, max(budget.WORKSPACE // draw_bytes, 1)):
        batch = _strengths(setup, scorer, coefs, starts[first:stop], length)
        seeds, targets = starts[first:stop, pairs.ends].swapaxes(0, 1)
        batch[:, np.abs(seeds - targets) < least_shift] = np.nan
        strengths[:, first:stop] = batch
    levels = _quantile_of_present(strengths, 1 - alpha)
    levels[:, ~is_known[pairs.ends].all(axis=0)] = np.nan
    centres = np.array([measure.centre for measure in setup.measures])
    return list(setup.pairs.to_rows(levels + centres[:, np.newaxis, np.newaxis]))


def clean_starts(clean: np.ndarray, length: int) -> np.ndarray:
    """Return the samples at which a clean window of one signal starts."""
    n_faulty = np.concatenate([[0], (~clean).cumsum()])
    return np.flatnonzero(
        n_faulty[length:] == n_faulty[: max(len(n_faulty) - length, 0)]
    )


def has_room(starts: np.ndarray, length: int, sfreq: float) -> bool:
    """Say whether windows can be shifted far enough apart to mean anything."""
    return len(starts) >= max(length, sfreq / 2)


def _scorer(setup: Setup, pairs: Pairs) -> Scorer:
    return Scorer(setup.measures, pairs, len(setup.bands))


def _strengths(
    setup: Setup, scorer: Scorer, coefs: np.ndarray, starts: np.ndarray, length: int
) -> np.ndarray:
    """Return (measure, draw, pair, band) for windows that start at (draw, signal)."""
    views = np.lib.stride_tricks.sliding_window_view(coefs, length, axis=2)
    windows = views[:, np.c_[: coefs.shape[1]], starts.T].reshape(*coefs.shape[:2], -1)
    totals = np.array(scorer.blocks(windows, length * np.arange(len(starts) + 1)))
    scores = scorer.scores(totals, np.full((len(starts), 1), float(length)))
    return np.array(
        [m.strength(s) for m, s in zip(setup.measures, scores, strict=True)]
    )


def _quantile_of_present(values: np.ndarray, share: float) -> np.ndarray:
    """Sort the second axis in place; NumPy's nanquantile would loop in Python."""
    values.sort(axis=1)
    n_present = (values == values).sum(axis=1, keepdims=True)
    ranks = np.ceil(share * np.maximum(n_present - 1, 0)).astype(int)
    return np.take_along_axis(values, ranks, axis=1)[:, 0].astype(float)
