"""A part of a result, or its mean along some axes."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, compress
from typing import Any

import numpy as np

from .._compute.transforms.bands import parse_bands
from .._inputs.channels import pick_listed
from .._inputs.pairs import checked_pairs, unzipped
from .._utils.checks import as_list, choice, number
from .._utils.messages import MOST_LISTED, counted, joined, listing, series, span
from .._utils.types import Bands, ChannelPairs, Picks
from .labelled import Clusters, LabelledScores, Labels
from .record import Record
from .record_parts import DERIVATIONS, Step

_ROUNDING = 1e-9
_AXES = {"epochs": 0, "pairs": 1, "channels": 1, "freqs": 2, "times": 3, "densities": 3}
Range = tuple[float | None, float | None]


def _taken(
    scores: LabelledScores, axis: int, places: np.ndarray, labels: Labels
) -> LabelledScores:
    """Keep some places of every array. A cluster that is left keeps its p-value."""
    if (clusters := scores.clusters) is not None:
        numbers = clusters.labels.take(places, axis)
        kept = np.unique(numbers[numbers >= 0])
        numbers = np.where(numbers < 0, -1, kept.searchsorted(numbers)).astype(
            numbers.dtype
        )
        clusters = Clusters(numbers, clusters.masses[kept], clusters.pvalues[kept])
    return replace(
        scores,
        values=scores.values.take(places, axis),
        labels=labels.noting(computed=scores.labels.computed),
        maps={name: each.take(places, axis) for name, each in scores.maps.items()},
        clusters=clusters,
    )


def picked_channels(labels: Labels, picks: Picks | None) -> np.ndarray:
    """Return the positions of some names, positions or channel types."""
    if labels.record.rows == "all":
        raise ValueError("This result is of all channels together. Leave picks out.")
    sensors, names = labels.origin.sensors, labels.names
    if picks is None or isinstance(picks, slice) or sensors is None:
        return pick_listed(names, picks)
    by_type: dict[object, list[str]] = {}
    for name, channel in zip(names, sensors.channels, strict=True):
        by_type.setdefault(channel["type"], []).append(name)
    listed = ([x] if x in names else by_type.get(x, [x]) for x in as_list(picks))
    return pick_listed(names, list(chain(*listed)))


def with_channels(labels: Labels, channels: np.ndarray) -> Labels:
    """Return the labels with only some names, and all that runs beside those."""
    sensors, groups = labels.origin.sensors, labels.record.groups
    if sensors is not None:
        sensors = replace(sensors, channels=[sensors.channels[k] for k in channels])
    return replace(
        labels.noting(groups=groups and [groups[k] for k in channels]),
        names=[labels.names[k] for k in channels],
        origin=replace(labels.origin, sensors=sensors),
    )


def of_channels(scores: LabelledScores, picks: Picks) -> LabelledScores:
    """Keep the rows that are wholly of some channels."""
    labels = scores.labels
    channels, n = picked_channels(labels, picks), len(labels.names)
    own, rows = with_channels(labels, channels), np.add.outer(n * channels, channels)
    if labels.indices is not None:
        places = np.full(n, -1)
        places[channels] = np.arange(len(channels))
        ends = places[np.array(labels.indices)]
        rows = np.flatnonzero((ends >= 0).all(axis=0))
        if labels.is_within_channels:  # in the order that was asked for
            rows = rows[ends[0, rows].argsort(kind="stable")]
        own = replace(own, indices=(ends[0, rows].tolist(), ends[1, rows].tolist()))
    if not own.pair_rows()[0].size:
        raise ValueError(
            f"The result has no score among [{listing(own.names)}] alone. Pick both "
            "ends of a pair, or use pairs."
        )
    return _taken(scores, 1, rows.ravel(), own.then(step_along("select", "pairs", own)))


def of_pairs(scores: LabelledScores, pairs: ChannelPairs) -> LabelledScores:
    """Keep some pairs. Unless they are directed, either order will do."""
    labels, listed = scores.labels, checked_pairs("pairs", pairs)
    if labels.record.rows != "pairs":
        raise ValueError("This result has no pairs. Choose any channels with picks.")
    seeds, targets = (
        [
            int(
                pick_listed(
                    labels.names,
                    ["+".join(map(str, end)) if isinstance(end, tuple) else end],
                )[0]
            )
            for end in side
        ]
        for side in unzipped(listed)
    )
    table = np.full((len(labels.names),) * 2, -1)
    held, held_seeds, held_targets = labels.pair_rows()
    table[held_seeds, held_targets] = held
    rows = table[seeds, targets]
    is_reversed = (rows < 0) & (labels.record.reversal is not None)
    rows[is_reversed] = table[targets, seeds][is_reversed]
    if (rows < 0).any():
        raise ValueError(f"The result has no pair {listed[rows.argmin()]}.")
    own = replace(labels, indices=(seeds, targets))
    kept = _taken(scores, 1, rows, own.then(step_along("select", "pairs", own)))
    for name, values in [("value", kept.values), *kept.maps.items()]:
        if mirror := kept.labels_of(name).record.mirror:
            values[:, is_reversed] = mirror(values[:, is_reversed])
    return kept


def within(name: str, axis: np.ndarray | None, ends: Range, unit: str) -> np.ndarray:
    """Say which entries of an axis lie in a range, such as "t" from tmin to tmax."""
    if axis is None or np.isnan(axis).all():
        raise ValueError(f"This result has no axis for {name}min and {name}max.")
    low = -np.inf if ends[0] is None else number(f"{name}min", ends[0])
    high = np.inf if ends[1] is None else number(f"{name}max", ends[1])
    if not (mask := (axis >= low - _ROUNDING) & (axis <= high + _ROUNDING)).any():
        raise ValueError(
            f"Nothing lies from {name}min to {name}max, {low:g} to {high:g} {unit}. "
            f"The result has {series(axis, unit)}."
        )
    return mask


def of_frequencies(
    scores: LabelledScores, bands: Bands | None, ends: Range, f2_ends: Range
) -> LabelledScores:
    """Keep some bands, or the frequencies within some bands or a range."""
    labels, record = scores.labels, scores.record
    if (freqs := labels.freqs) is None:
        raise ValueError("This result has no frequencies or bands to select.")
    first, second = (np.ones(n, bool) for n in labels.lengths[:2])
    if bands is not None and labels.bands:
        wanted = [choice("band", name, labels.bands) for name in as_list(bands)]
        first = np.isin(labels.bands, wanted)
    elif bands is not None:
        ranges = parse_bands(None, None, bands, np.inf)
        first = np.any([within("f", freqs, band[1:], "Hz") for band in ranges], axis=0)
    if ends != (None, None):
        first &= within("f", freqs, ends, "Hz")
    if f2_ends != (None, None):
        second = within("f2", labels.f2, f2_ends, "Hz")
    if not first.any():
        raise ValueError(
            "No frequency of the result is in bands, and from fmin to fmax."
        )
    own = _with_spectra(labels, lambda values: values[:, first])
    own = replace(
        own.noting(bands=tuple(compress(record.bands, first))),
        freqs=freqs[first],
        f2=None if labels.f2 is None else labels.f2[second],
    )
    places = np.flatnonzero(np.outer(first, second))
    return _taken(scores, 2, places, own.then(step_along("select", "freqs", own)))


def in_order_of_bands(scores: LabelledScores, bands: list[str]) -> LabelledScores:
    """Put the bands in another order, if they have those labels."""
    labels = scores.labels
    if labels.bands == bands or sorted(labels.bands) != sorted(bands):
        return scores
    order = np.array(list(map(labels.bands.index, bands)))
    own = _with_spectra(labels, lambda values: values[:, order])
    own = own.noting(bands=tuple(scores.record.bands[k] for k in order))
    return _taken(scores, 2, order, replace(own, freqs=np.asarray(own.freqs)[order]))


def of_times(scores: LabelledScores, ends: Range) -> LabelledScores:
    """Keep a range of time."""
    places = np.flatnonzero(within("t", scores.labels.times, ends, "s"))
    own = replace(scores.labels, times=np.asarray(scores.labels.times)[places])
    return _taken(scores, 3, places, own.then(step_along("select", "times", own)))


def averaged(scores: LabelledScores, axes: Sequence[str]) -> LabelledScores:
    """Average along some named axes, or with none along all. A test is not kept."""
    labels, record = scores.labels, scores.record
    has = {
        "epochs": labels.by_epoch,
        "pairs": record.rows != "all",
        "freqs": labels.freqs is not None,
        "times": labels.times is not None,
    }
    present = [name for name in has if has[name]]
    wanted = {_AXES[choice("axis", name, _AXES)] for name in axes or present}
    names = [name for name in has if _AXES[name] in wanted]
    if lacking := [name for name in names if not has[name]]:
        raise ValueError(
            f"This result has no {lacking[0]} to average. Its axes are: "
            f"{listing(present) or 'none'}."
        )
    refuse_mean(record, "pairs" in names)
    own = labels.noting(computed=labels.computed)
    for name in names:
        own = own.then(step_along("mean", name, labels, len(scores.values)))
    if "pairs" in names:
        _refuse_cancelling(labels)
        scores = LabelledScores(scores.values[:, labels.distinct_rows()], labels)
        used = [labels.names[k] for k in np.union1d(*labels.pair_rows()[1:])]
        own = with_pooled_spectra(own, {"all": used}).in_one_row()
    if "freqs" in names:
        own = _with_spectra(own, partial(_geometric_mean, axis=1))
        if own.f2 is not None and own.record.rows == "pairs" and own.is_within_channels:
            own = own.noting(rows="channels")
        own = replace(own, freqs=None, f2=None)
    own = replace(own, times=None) if "times" in names else own
    own = own.without_epochs() if "epochs" in names else own
    return LabelledScores(scores.mean(tuple(wanted)), own)


def refuse_mean(record: Record, is_over_pairs: bool) -> None:
    """Raise for scores whose mean has no meaning."""
    if record.quantity in ("pvalue", "low", "high"):
        raise ValueError(
            f"A mean of {record.method} is no "
            f"{DERIVATIONS[record.quantity].words.lower()} the mean. Average the "
            "scores themselves."
        )
    if is_over_pairs and record.sources and record.measure.follows_polarity:
        raise ValueError(
            f"The signs of sources are arbitrary, so a mean of {record.method} over "
            'pairs would mean nothing. Use a measure with no sign, such as "wpli".'
        )


def _refuse_cancelling(labels: Labels) -> None:
    record = labels.record
    if record.mirror and len(labels.distinct_rows()) < len(labels.pair_rows()[0]):
        raise ValueError(
            f"{record.method} depends on which channel is the seed, so the two orders "
            "of each pair would cancel. First choose one order, with select(pairs=...)."
        )


def step_along(name: str, axis: str, labels: Labels, n_epochs: int = 0) -> Step:
    """Say what an axis holds."""
    if axis == "epochs":
        return Step(name, axis, counted(n_epochs, "epoch"))
    if axis == "times":
        assert labels.times is not None
        extent, unit = (
            span(labels.times.min(), labels.times.max()),
            labels.record.measure.time_unit,
        )
        return Step(name, axis, extent + unit if unit else f"the densities {extent}")
    if axis == "freqs":
        assert labels.freqs is not None
        grids = [x for x in (labels.freqs, labels.f2) if x is not None and x[0] == x[0]]
        words = " by ".join(series(each, "Hz") for each in grids) or "all frequencies"
        return Step(name, axis, joined(labels.bands) if labels.bands else words)
    rows, (every, *ends) = labels.distinct_rows(), labels.pair_rows()
    # The pairs of a signed mean are kept, so that none can meet its opposite.
    keeps_all = name == "mean" and labels.record.is_signed
    few = np.transpose(ends)[
        every.searchsorted(rows[: None if keeps_all else MOST_LISTED + 1])
    ]
    members = [
        "\N{EN DASH}".join(dict.fromkeys(labels.names[k] for k in x)) for x in few
    ]
    noun = "channel" if labels.is_within_channels else "pair"
    extent = counted(len(rows), noun)
    if len(members) == len(rows) and (keeps_all or len(rows) <= MOST_LISTED):
        return Step(name, axis, extent, members)
    if labels.indices is None and len(labels.names) <= 4 * MOST_LISTED:
        return Step(name, axis, extent, [f"all among {joined(sorted(labels.names))}"])
    return Step(name, axis, extent)


def _with_spectra(labels: Labels, change: Callable[[np.ndarray], np.ndarray]) -> Labels:
    """Change the record's (channel, band) along with the scores, for a group test."""
    return _spectra_changed(labels, lambda values, _: change(values))


def with_pooled_spectra(labels: Labels, regions: Mapping[str, list[str]]) -> Labels:
    """Give each of some regions the geometric mean of its channels' values there."""

    def pooled(values: np.ndarray, names: list[str]) -> np.ndarray:
        members = (values[np.isin(names, own)] for own in regions.values())
        return np.vstack([_geometric_mean(each, 0) for each in members])

    return _spectra_changed(labels, pooled, list(regions))


def _spectra_changed(
    labels: Labels,
    change: Callable[[np.ndarray, list[str]], np.ndarray],
    new_names: list[str] | None = None,
) -> Labels:
    def changed(spectra: dict[str, Any] | None) -> dict[str, Any] | None:
        if not spectra:
            return None
        names = spectra["channels"]
        arrays = {k: np.array(v, float) for k, v in spectra.items() if k != "channels"}
        own = {k: rounded(change(each, names)) for k, each in arrays.items()}
        return {"channels": new_names or names} | own

    record = labels.record
    return labels.noting(
        spectra=changed(record.spectra), other_spectra=changed(record.other_spectra)
    )


def _geometric_mean(values: np.ndarray, axis: int) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):  # no channel may have a value
        return np.exp(np.nanmean(np.log(values), axis, keepdims=True))


def rounded(values: np.ndarray) -> list[list[float | None]]:
    """Return positive values to three digits, for a record."""
    return [
        [float(f"{value:.3g}") if 0 < value < np.inf else None for value in row]
        for row in values.tolist()
    ]
