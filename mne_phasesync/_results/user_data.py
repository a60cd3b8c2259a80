"""A user's own numbers, on a result's axes."""

import numpy as np
from numpy.typing import ArrayLike

from .labelled import LabelledScores, Labels
from .record_parts import Step

_LONGEST_NAME = 100


def with_data(
    scores: LabelledScores, values: ArrayLike, name: str, shape: tuple[int, ...]
) -> LabelledScores:
    """Return a copy of some values, of the ``shape`` in which users see the scores."""
    if not isinstance(name, str) or not 0 < len(name.strip()) <= _LONGEST_NAME:
        raise ValueError(
            f"name must say what the values are, in up to {_LONGEST_NAME} characters."
        )
    given: np.ndarray = np.asanyarray(values)
    labels = scores.labels
    if given.dtype.kind not in "biuf":
        raise TypeError(f"values must be an array of real numbers, not {given.dtype}.")
    n_epochs, n_rows = scores.values.shape[:2]
    axes = labels.freqs, labels.f2, labels.times
    by_row = (
        *[n_epochs] * labels.by_epoch,
        n_rows,
        *(len(x) for x in axes if x is not None),
    )
    if given.shape not in (shape, by_row):
        raise ValueError(
            f"values has the shape {given.shape}, and needs that of the result's own "
            f"scores, {shape}."
        )
    own = np.ma.filled(given.astype(float), np.nan).reshape(scores.values.shape)
    if labels.indices is None:
        own[:, :: len(labels.names) + 1] = 0
    if np.isinf(own).any():
        raise ValueError("values has infinite numbers. Put NaN where there is none.")
    name = " ".join(name.split())
    settings = {"name": name, "title": name, "symmetry": _symmetry(own, labels)}
    step = Step("data", settings=settings)
    return LabelledScores(own, labels.then(step, computed=labels.computed))


def _symmetry(values: np.ndarray, labels: Labels) -> str:
    """Say how the two orders of a pair are related, as far as the values show that."""
    rows, seeds, targets = labels.pair_rows()
    table = np.full((len(labels.names),) * 2, -1)
    table[seeds, targets] = rows
    has_both = (table[targets, seeds] >= 0) & (seeds < targets)
    if not has_both.any():
        is_ordered = labels.record.is_directed or labels.record.is_signed
        return "directed" if is_ordered else "symmetric"
    own, other = values[:, rows[has_both]], values[:, table[targets, seeds][has_both]]
    slack = 1e-9 * np.abs(np.nan_to_num(own)).max()
    for name, sign in (("symmetric", 1), ("antisymmetric", -1)):
        if np.allclose(own, sign * other, 1e-6, slack, equal_nan=True):
            return name
    return "directed"
