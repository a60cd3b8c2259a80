"""Numbers and lists, as a sentence has them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

_MOST_LISTED = 8


def joined(items: Iterable[object]) -> str:
    """Return ``a, b and c``."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def counted(number: int, noun: str) -> str:
    """Return ``1 epoch`` or ``2 epochs``."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def span(low: float, high: float) -> str:
    """Return ``1 to 2``, or one number if they are equal."""
    low, high = round(low, 4) + 0, round(high, 4) + 0  # which also turns -0 into 0
    return f"{low:.7g}" if low == high else f"{low:.7g} to {high:.7g}"


def series(values: Sequence[float] | np.ndarray, unit: str) -> str:
    """List a few values; of many, give the range and the spacing."""
    if len(values) <= _MOST_LISTED:
        return f"{joined(f'{value:.4g}' for value in values)} {unit}"
    steps = np.diff(ordered := np.sort(values))
    extent = f"{ordered[0]:.4g} to {ordered[-1]:.4g} {unit}"
    if np.allclose(steps, steps[0]):
        return f"{extent} in steps of {steps[0]:.3g} {unit}"
    if ordered[0] > 0 and np.allclose(
        ordered[1:] / ordered[:-1], ordered[1] / ordered[0]
    ):
        return f"{extent} in {len(values)} logarithmic steps"
    return f"{joined(f'{value:.4g}' for value in values)} {unit}"


def named_if_few(names: Sequence[str]) -> str:
    """Return a few names in brackets, after a space; or nothing."""
    return f" ({joined(names)})" if 0 < len(names) <= _MOST_LISTED else ""


def seeded(seed: int | None) -> str:
    """Return the clause that lets others repeat the random draws."""
    return "" if seed is None else f" (random seed {seed})"


def draws(test: Mapping[str, Any]) -> str:
    """Say how many permutations there were."""
    if test.get("exact"):
        return "in every possible way, so that the p-values are exact"
    return f"in {test['n_permutations']} permutations{seeded(test.get('rng'))}"


def sides_of(test: Mapping[str, Any]) -> str:
    """Say whether a test was one-sided or two-sided."""
    return "two-sided" if test["two_sided"] else "one-sided"
