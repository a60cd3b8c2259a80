"""Whether results measure the same thing, and the labels of several together."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._inputs.origin import Origin
from .._utils.messages import listing, warn
from .derived import Derived
from .labelled import LabelledScores, Labels
from .nodes import Nodes
from .pooled import pooled_record

# Results that differ in these do not measure the same thing.
_SETTINGS = ("mode", "over", "bands", "window", "pfa")
# These options follow from the data or from chance, and so may differ.
_FITTED = {"order", "max_order", "pair_orders", "radius", "rng"}
# These are recorded only when they are used.
_OPTIONAL = dict.fromkeys(("ratio", "rank", "band_average", "adaptive"))


def concatenated(results: Iterable[LabelledScores]) -> LabelledScores:
    """Join the epochs of some results, matching their channels by name."""
    found = list(alike(results))
    if not all(each.labels.by_epoch for each in found):
        raise ValueError(
            'Only results with epochs can be joined, as from over="time". For a mean, '
            "use grand_average, and for one table, to_data_frame."
        )
    nodes, labels = common_labels([each.labels for each in found])
    values = np.concatenate(
        [nodes.rows(e.values, e.labels, labels.indices) for e in found]
    )
    origin = _joined_origin(found, labels.origin)
    return LabelledScores(values, found[0].method, replace(labels, origin=origin))


def without_epochs(labels: Labels, **record: object) -> Labels:
    """Describe a mean over any epochs, with some more entries in its record."""
    averaged = {"average": True} if labels.by_epoch else {}
    parameters = labels.parameters | averaged | record
    return replace(labels, by_epoch=False, parameters=parameters)


def alike(
    results: Iterable[LabelledScores], compared: bool = False
) -> Iterator[LabelledScores]:
    """Yield the scores of some results, and check that they can be combined.

    If they are to be ``compared``, no setting that changes a score may differ.
    """
    first, has_warned = None, False
    for number, scores in enumerate(map(adopted, results)):
        if scores.method in ("lag_low", "lag_high"):
            raise ValueError(
                "The ends of a lag's interval may lie a turn apart between results, so "
                'they cannot be combined. Use the results of "lag" itself.'
            )
        first = first or scores
        if _points(first.labels) != _points(scores.labels):
            raise ValueError(
                f"Results 0 and {number} are of different source points, whose "
                "positions cannot be matched. Use regions, or morph the maps of "
                "to_source_estimate."
            )
        if difference := _difference(first, scores):
            raise ValueError(
                f"Results 0 and {number} differ in their {difference}. Compute them "
                "with the same arguments, from data with the same sampling frequency."
            )
        if not has_warned and (unlike := _unlike_options(first.labels, scores.labels)):
            has_warned = True
            message = (
                f"Results 0 and {number} differ in {listing(unlike)}, which alone can "
                "make their scores differ. Compute them with the same arguments."
            )
            if compared:
                raise ValueError(message)
            warn(message)
        if _has_own_signs(first, scores):
            raise ValueError(
                f"Results 0 and {number} have sources with their own, arbitrary signs, "
                f"so their {scores.method} could cancel or differ for that reason "
                'alone. Use a measure with no sign, such as "wpli", or "psi" for the '
                "direction."
            )
        yield scores
    if first is None:
        raise ValueError("results is empty. Pass at least one container.")


def adopted(scores: LabelledScores) -> LabelledScores:
    """Give another package's result a record, and fill an empty triangle."""
    labels, values = scores.labels, scores.values
    if labels.parameters:
        return scores
    if labels.indices is None:
        n = len(labels.names)
        seeds, targets = np.triu_indices(n, 1)
        upper, lower = seeds * n + targets, targets * n + seeds
        measure = Derived.of(str(scores.method)).measure
        for empty, full in ((upper, lower), (lower, upper)):
            if not np.nan_to_num(values[:, empty]).any():
                values, own = values.copy(), values[:, full]
                values[:, empty] = (
                    measure.mirror(own) if measure and measure.mirror else own
                )
                break
    over = "time" if labels.by_epoch else "trials"
    parameters = {"mode": "unknown", "over": over, "bands": [], "options": {}}
    labels = replace(
        labels, parameters=parameters, n_epochs_used=labels.n_epochs_used or 0
    )
    return LabelledScores(values, str(scores.method), labels)


def is_same_axis(first: np.ndarray | None, other: np.ndarray | None) -> bool:
    """Say whether two results have the same frequencies, or the same times."""
    x, y = (np.empty(0) if axis is None else axis for axis in (first, other))
    return len(x) == len(y) and np.allclose(x, y, equal_nan=True)


def _difference(first: LabelledScores, other: LabelledScores) -> str | None:
    a, b = first.labels, other.labels
    if first.method != other.method:
        return f"method ({first.method} and {other.method})"
    derived = Derived.of(first.method)
    is_over_time = a.parameters.get("over") == b.parameters.get("over") == "time"
    if is_over_time and len({derived.is_unbiased(x.parameters) for x in (a, b)}) > 1:
        return "bias, which over time is removed only from version 0.3 on"
    for name, x, y in (("frequencies", a.freqs, b.freqs), ("times", a.times, b.times)):
        if not is_same_axis(x, y):
            return name
    return next(
        (k for k in _SETTINGS if a.parameters.get(k) != b.parameters.get(k)), None
    )


def _points(labels: Labels) -> object:
    sources = labels.parameters.get("sources")
    return sources["vertices"] if sources and not sources["regions"] else None


def _has_own_signs(*both: LabelledScores) -> bool:
    a, b = (each.labels.parameters.get("sources", {}) for each in both)
    is_same = all(a.get(key) == b.get(key) for key in ("weights", "inverse"))
    return Derived.of(both[0].method).follows_polarity and not is_same


def warn_of_own_weights(pairs: Iterable[Sequence[Labels]]) -> None:
    """Warn if one subject's two conditions were each fitted their own weights."""
    for both in pairs:
        a, b = (labels.parameters.get("sources", {}) for labels in both)
        is_one_subject = a.get("inverse") == b.get("inverse")
        if is_one_subject and a.get("weights") != b.get("weights"):
            warn(
                "The two conditions' sources have their own orientations or regions' "
                "weights, which alone can make them differ. Fit those to both, with "
                "to_sources([first, second], inverse)."
            )
            return


def _unlike_options(*both: Labels) -> list[str]:
    a, b = (
        _OPTIONAL
        | {"baseline": each.parameters.get("baseline")}
        | each.parameters.get("options", {})
        | {
            f"the inverse's {key}": each.parameters.get("sources", {}).get(key)
            for key in ("method", "lambda2", "mode")
        }
        for each in both
    )
    fitted = set(_FITTED)
    if any("offsets" in each.parameters.get("mends", ()) for each in both):
        fitted.add("pad")
    return [key for key in a if key in b.keys() - fitted and a[key] != b[key]]


def common_labels(every: list[Labels]) -> tuple[Nodes, Labels]:
    """Return the channels of all results, and the labels of a result that has them."""
    nodes, indices = Nodes([labels.names for labels in every]), None
    if all(labels.indices is not None for labels in every):
        pairs = dict.fromkeys(pair for labels in every for pair in nodes.pairs(labels))
        indices = [seed for seed, _ in pairs], [target for _, target in pairs]
    for labels in every:
        nodes.note_sensors(labels.origin.sensors)
    warnings = [w for labels in every for w in labels.parameters.get("warnings", ())]
    kinds = {each["category"]: each for each in reversed(warnings)}
    record = {"warnings": list(kinds.values()), "pooled": pooled_record(every)}
    return nodes, replace(
        every[0],
        names=nodes.names,
        indices=indices,
        n_epochs_used=sum(labels.n_epochs_used for labels in every),
        parameters=every[0].parameters | record | _with_every_centre(every),
        origin=Origin(nodes.sensors()),
    )


def _with_every_centre(every: list[Labels]) -> dict[str, object]:
    """Place the regions that the first result lacks where a later one has them."""
    sources = [labels.parameters.get("sources", {}) for labels in every]
    if "centres" not in sources[0]:
        return {}
    centres = {k: v for own in sources[::-1] for k, v in own.get("centres", {}).items()}
    return {"sources": sources[0] | {"centres": centres}}


def _joined_origin(found: list[LabelledScores], common: Origin) -> Origin:
    """Join the epochs' labels. Conditions go by name, since their codes may clash."""
    origins = [each.labels.origin for each in found]
    metadata = None
    if any(origin.metadata is not None for origin in origins):
        tables = [
            pd.DataFrame(index=range(len(each.values)))
            if o.metadata is None
            else o.metadata
            for each, o in zip(found, origins, strict=True)
        ]
        metadata = pd.concat(tables, ignore_index=True)
    event_id: dict[str, int] = {}
    events = []
    for origin in origins:
        if origin.events is None:
            return replace(common, metadata=metadata)
        events.append(origin.events.copy())
        for name, code in (origin.event_id or {}).items():
            if name not in event_id:
                is_taken = code in event_id.values()
                event_id[name] = max(event_id.values()) + 1 if is_taken else code
            events[-1][origin.events[:, 2] == code, 2] = event_id[name]
    return Origin(common.sensors, np.concatenate(events), event_id, metadata)
