"""What unrelated signals score in a live window."""

from dataclasses import replace

import numpy as np

from .._engine.pairs import all_pairs
from ._scoring import Scorer
from ._setup import Setup

_N_CHANNELS = 48
_N_WINDOWS = 40


def noise_scores(setup: Setup) -> list[np.ndarray]:
    """Score independent white noises with the same filter and window."""
    names = [str(k) for k in range(_N_CHANNELS)]
    noise = replace(setup, names=names, indices=None, pairs=all_pairs(_N_CHANNELS))
    scorer = Scorer(replace(noise, as_list=True))
    transform = setup.transform(_N_CHANNELS, np.empty(0, int))
    rng = np.random.default_rng(0)

    def filtered(n_samples: int) -> np.ndarray:
        chunk = rng.standard_normal((_N_CHANNELS, n_samples))
        return transform(chunk, np.zeros(n_samples, bool))[0]

    filtered(transform.n_settle)
    edges = np.array([0, setup.length])
    totals = [
        scorer.blocks(filtered(setup.length), edges)[0] for _ in range(_N_WINDOWS)
    ]
    updates = scorer.updates(
        np.array(totals), setup.length, [0.0] * _N_WINDOWS, [None] * _N_WINDOWS, 0.0
    )
    pairs = ~np.eye(_N_CHANNELS, dtype=bool)
    return [
        np.concatenate([update.values[k][pairs] for update in updates])
        for k in range(len(setup.measures))
    ]
