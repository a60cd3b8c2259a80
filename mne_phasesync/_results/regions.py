"""A result's means for each pair of regions, and within each."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._inputs.origin import Sensors
from .._utils.checks import as_list
from .._utils.messages import bare_name, counted, listing, warn
from .labelled import LabelledScores, Labels, means_by
from .record_parts import Step
from .reduction import refuse_mean, with_pooled_spectra

Regions = Mapping[str, str | Sequence[str]]

_MOST_REGIONS = 1000


def checked_regions(name: str, regions: Any) -> dict[str, list[str]]:
    """Return each region's list of channels."""
    example = 'as in {"frontal": ["F3", "Fz", "F4"]}'
    if not isinstance(regions, Mapping) or not regions:
        raise TypeError(f"{name} must be a dict of channels by region, {example}.")
    if len(regions) > _MOST_REGIONS:
        raise ValueError(f"{name} may have up to {_MOST_REGIONS} regions.")
    listed = {
        str(region): sorted(own) if isinstance(own, set) else as_list(own)
        for region, own in regions.items()
    }
    for region, own in listed.items():
        if not own or not all(isinstance(each, str) for each in own):
            raise TypeError(
                f"The region {region!r} must list its channels by name, {example}."
            )
    return listed


def by_region(scores: LabelledScores, regions: Regions) -> LabelledScores:
    """Average the rows that join two regions, in both orders. A test is not kept."""
    labels, record = scores.labels, scores.record
    if record.rows == "all" or record.regions:
        raise ValueError("This result has no single channels left to pool by region.")
    refuse_mean(record, is_over_pairs=True)
    members = _members(labels.names, asked := checked_regions("regions", regions))
    rows, seeds, targets = labels.pair_rows()
    values = np.moveaxis(scores.values, 1, 0)[rows]
    if labels.indices is not None and (reverse := record.reversal):
        # A list may have a pair in one order only.
        n = len(labels.names)
        (lone,) = np.nonzero(~np.isin(targets * n + seeds, seeds * n + targets))
        values = np.concatenate([values, reverse(values[lone])])
        seeds, targets = np.r_[seeds, targets[lone]], np.r_[targets, seeds[lone]]
    n = len(members)
    has = np.array([np.isin(labels.names, own) for own in members.values()]).T
    places, first = np.nonzero(has[seeds])
    picked, second = np.nonzero(has[targets[places]])
    places, first = places[picked], first[picked]
    is_kept = (seeds[places] != targets[places]) | (first == second)
    codes = (first * n + second)[is_kept]
    means = means_by(codes, places[is_kept], n * n, values, record.circular)
    if record.mirror:  # neither end of a pair within a region is its seed
        means[:: n + 1] = np.nan
    kept = np.arange(n * n) if labels.indices is None else np.unique(codes)
    if labels.is_within_channels:
        kept = np.arange(n) * (n + 1)
    if not codes.size:
        raise ValueError("None of the result's pairs has both its ends in a region.")
    first, second = np.divmod(kept, n)
    own = _labels_of_regions(labels, members, asked)
    own = replace(own, indices=(first.tolist(), second.tolist()))
    return LabelledScores(np.ascontiguousarray(np.moveaxis(means[kept], 0, 1)), own)


def warn_of_unknown_channels(asked: Mapping[str, Any], present: Iterable[str]) -> None:
    """Name the regions' channels that none of a group's results has."""
    known = set(map(bare_name, present))
    names = dict.fromkeys(x for own in asked.values() for x in own)
    if unknown := [repr(name) for name in names if bare_name(name) not in known]:
        warn(f"The regions list {listing(unknown, 24)}, which no result has.")


def _members(names: list[str], regions: dict[str, list[str]]) -> dict[str, list[str]]:
    """Return the channels that a result has of each region, as it spells them."""
    spelt = {bare_name(name): name for name in names} | {name: name for name in names}
    found = {
        typed: spelt.get(typed, spelt.get(bare_name(typed)))
        for own in regions.values()
        for typed in own
    }
    members = {
        region: list(dict.fromkeys(filter(None, map(found.get, own))))
        for region, own in regions.items()
    }
    if not any(members.values()):
        raise ValueError(
            f"The result has none of the regions' channels. It has: {listing(names)}."
        )
    if empty := [region for region, own in members.items() if not own]:
        warn(f"The result has no channel of {listing(empty)}, whose scores are NaN.")
    elif absent := [typed for typed, name in found.items() if name is None]:
        mne.utils.logger.info(f"The regions go without {listing(absent, 24)}.")
    return members


def _labels_of_regions(
    labels: Labels, members: dict[str, list[str]], asked: dict[str, list[str]]
) -> Labels:
    sensors, sources = labels.origin.sensors, labels.record.sources
    if sensors is not None:
        known = dict(zip(labels.names, sensors.channels, strict=True))
        channels = [
            sensors.channels[0]
            | {"name": region, "loc": None, "members": [known[name] for name in own]}
            | ({"type": known[own[0]]["type"]} if own else {})
            for region, own in members.items()
        ]
        sensors = Sensors(channels, sensors.dev_head_t)
    if sources and (centres := sources.centres):
        placed = {k: own for k, own in members.items() if own and {*own} <= {*centres}}
        centres = {
            region: np.mean([centres[name] for name in own], axis=0).tolist()
            for region, own in placed.items()
        }
        sources = replace(sources, centres=centres)
    own = with_pooled_spectra(labels, members).then(
        Step("regions", "pairs", counted(len(members), "region"), settings=asked),
        computed=labels.computed,
        regions=members,
        groups=None,
        sources=sources,
    )
    origin = replace(labels.origin, sensors=sensors)
    return replace(own, names=list(members), origin=origin)
