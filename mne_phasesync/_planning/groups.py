"""The groups of channels that a request's pairs name."""

from typing import NamedTuple

import numpy as np

from .._engine.groups import Group
from .._inputs import Recording
from .._inputs.channels import find_members
from .._inputs.people import groups_across_people
from .._measures import Kind, Measure
from .._utils.checks import whole_number
from .._utils.messages import listing
from .._utils.types import CheckedIndices


class Grouping(NamedTuple):
    """Each distinct group, and the pairs as positions among those."""

    groups: list[Group]
    indices: tuple[list[int], list[int]]


def find_groups(
    measures: list[Measure],
    sides: CheckedIndices | None,
    rank: object,
    recording: Recording,
) -> Grouping:
    """Check the pairs of a request for measures between groups."""
    if others := [m.name for m in measures if m.kind is not Kind.GROUPS]:
        raise ValueError(
            f"The measures between groups of channels cannot share a call with "
            f"{listing(others)}. Make two calls."
        )
    names, left_out = recording.signals.names, recording.left_out
    if sides == "between":
        sides = groups_across_people(names)
    if sides is None:
        raise ValueError(
            f'method="{measures[0].name}" is between two groups of channels. Give them '
            'as indices=([["C3", "CP3"]], [["C4", "CP4"]]), or as --pair C3+CP3 C4+CP4.'
        )
    members = [find_members(end, names, left_out) for side in sides for end in side]
    groups: dict[frozenset[int], Group] = {}
    sensors = recording.origin.sensors
    for own, most in zip(members, _ranks(rank, len(sides[0])), strict=True):
        types = [sensors.channels[k]["type"] if sensors else "" for k in own]
        group = Group(
            own, min(most or len(own), len(own)), tuple(map(types.index, types))
        )
        if groups.setdefault(frozenset(own), group).rank != group.rank:
            raise ValueError(
                f"rank differs between the pairs of {'+'.join(names[k] for k in own)}. "
                "Give each group one rank, or make a call for each."
            )
    places = {key: k for k, key in enumerate(groups)}
    ends = [places[frozenset(own)] for own in members]
    half = len(ends) // 2
    return Grouping(list(groups.values()), (ends[:half], ends[half:]))


def _ranks(rank: object, n_pairs: int) -> list[int | None]:
    """Return the rank of each seed and then of each target."""
    if rank is None:
        return [None] * (2 * n_pairs)
    given = np.array(rank, object)
    if given.shape not in ((), (2, n_pairs)):
        raise ValueError(
            "rank must be one number, or (seeds' ranks, targets' ranks) with "
            f"{n_pairs} of each; got {rank!r}."
        )
    ranks = np.broadcast_to(given, (2, n_pairs)).flat
    return [whole_number("rank", each, minimum=1) for each in ranks]
