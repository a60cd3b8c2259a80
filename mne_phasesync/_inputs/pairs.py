"""The ways to write down pairs of channels."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product
from typing import TypeVar

import numpy as np

from .._utils.checks import as_list
from .._utils.types import ChannelPairs, CheckedIndices, End, Ends, Indices

T = TypeVar("T")


class _Between(tuple[list[End], list[End]]):
    """Seeds and targets, which cannot be mistaken for a list of two pairs."""


def between(seeds: Ends, targets: Ends) -> tuple[list[End], list[End]]:
    """Pair every seed with every target, for ``indices`` or ``pairs``.

    Parameters
    ----------
    seeds, targets : str | int | sequence of them
        Channels, by name or by position among the picks. One may stand for a list. A
        channel that is on both sides is also paired with itself. For a measure between
        groups, such as ``"mim"``, each is a list of groups.

    Returns
    -------
    indices : tuple of two lists
        The seed and the target of each pair. The targets vary fastest.

    Examples
    --------
    >>> between(["C3", "C4"], ["O1", "O2"])
    (['C3', 'C3', 'C4', 'C4'], ['O1', 'O2', 'O1', 'O2'])
    >>> between("Cz", ["O1", "O2"])
    (['Cz', 'Cz'], ['O1', 'O2'])
    """
    pairs = list(product(_ends(seeds), _ends(targets)))
    if not pairs:
        raise ValueError("between needs at least one seed and one target.")
    return _Between(unzipped(pairs))


def unzipped(pairs: Iterable[tuple[T, T]]) -> tuple[list[T], list[T]]:
    """Return the seeds and the targets of some pairs."""
    seeds, targets = zip(*pairs, strict=True)
    return list(seeds), list(targets)


def checked_indices(name: str, indices: Indices) -> CheckedIndices:
    """Return two lists of one length. One seed goes with every target."""
    if isinstance(indices, str) and indices == "between":
        return "between"
    given = as_list(indices)
    sides = [_ends(side) for side in given]
    if len(sides) == 2 and all(sides):
        seeds, targets = sides
        if len(seeds) == len(targets):
            if isinstance(indices, list) and len(seeds) == 2:
                _refuse_two_pairs(seeds, targets)
            return seeds, targets
        if len(seeds) == 1 or _is_channel(given[1]):
            return between(seeds, targets)
    raise ValueError(
        f"{name} must be (seeds, targets), two sequences of the same length, such as "
        f'(["C3", "C3"], ["C4", "Cz"]); got lengths {[len(side) for side in sides]}. '
        "A list of pairs goes in pairs, and between() pairs all seeds with all "
        'targets. For all pairs across people, pass "between".'
    )


def _refuse_two_pairs(seeds: list[End], targets: list[End]) -> None:
    """Raise for a list of seeds and targets that may have been meant as two pairs."""
    (a, b), (c, d) = seeds, targets
    is_senseless = a == b or c == d or b == c  # as pairs, or else it is the same
    if all(map(_is_channel, seeds + targets)) and not is_senseless:
        raise ValueError(
            f"indices has two readings here. To pair {a} with {b} and {c} with {d}, "
            f"pass the list as pairs. To pair {a} with {c} and {b} with {d}, give "
            "indices as a tuple, (seeds, targets)."
        )


def checked_pairs(name: str, pairs: ChannelPairs) -> list[tuple[End, End]]:
    """Return a list of (seed, target). One pair may stand for a list."""
    if isinstance(pairs, _Between):
        return list(zip(*pairs, strict=True))
    listed = as_list(pairs)
    if all(map(_is_channel, listed)):
        listed = [listed]
    ends = [_ends(pair) for pair in listed]
    if any(len(pair) != 2 for pair in ends):
        raise ValueError(
            f'{name} must list pairs of two channels, such as [("C3", "C4"), '
            f'("P3", "P4")]; got {pairs!r}.'
        )
    return [(seed, target) for seed, target in ends]


def _ends(given: object) -> list[End]:
    """Return channels, with each group as a tuple without its masked padding."""
    return [
        end
        if _is_channel(end)
        else tuple(each for each in end if each is not np.ma.masked)
        for end in as_list(given)
    ]


def _is_channel(value: object) -> bool:
    return isinstance(value, str) or not isinstance(value, Iterable)
