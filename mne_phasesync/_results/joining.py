"""Several results as one, with their channels matched by name."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._inputs.origin import Origin
from .containers import is_container, unpack
from .labelled import LabelledScores, Labels, mean_of_present
from .nodes import Nodes, aligned_container
from .protocol import ConnectivityContainer

# Results that differ in these do not measure the same thing.
_SETTINGS = ("mode", "over", "bands", "window", "pfa")


def concatenate_results(
    results: Iterable[ConnectivityContainer],
) -> ConnectivityContainer:
    """Join the epochs of several results, matching their channels by name.

    Parameters
    ----------
    results : list of mne_connectivity containers
        Single-trial results of one analysis. They are not changed.

    Returns
    -------
    con : mne_connectivity container
        It has every channel and pair that any result has, and is NaN in the epochs of
        a result that lacks one. The epochs keep their conditions and metadata.

    See Also
    --------
    grand_average

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.locked_pairs(n_epochs=12, rng=0)
    >>> a = epochs.phase_sync("splv", bands="alpha", picks=["A1", "A2"])
    >>> b = epochs.phase_sync("splv", bands="alpha", picks=["B1", "A2"])
    >>> both = concatenate_results([a, b])
    >>> both.names, both.n_epochs
    (['A1', 'A2', 'B1'], 24)
    """
    found = _unpacked(results)
    if not all(each.labels.by_epoch for each in found):
        raise ValueError(
            'Only results with epochs can be joined, as from over="time". For a mean, '
            "use grand_average, and for one table, to_data_frame."
        )
    nodes, labels = _common_labels(found)
    values = np.concatenate(
        [nodes.rows(e.values, e.labels, labels.indices) for e in found]
    )
    origin = _joined_origin(found, labels.origin)
    return aligned_container(values, found[0].method, replace(labels, origin=origin))


def grand_average(
    results: ConnectivityContainer | Iterable[ConnectivityContainer],
) -> ConnectivityContainer:
    """Average results, matching their channels by name and taking lags as angles.

    Parameters
    ----------
    results : mne_connectivity container | list of them
        Results of one analysis. One with epochs is first averaged over them.

    Returns
    -------
    con : mne_connectivity container
        It has every channel and pair that any result has. Each value is the mean of
        the results in which it is not NaN, and they all count equally.

    See Also
    --------
    concatenate_results

    Notes
    -----
    The mean of lags is ``angle(mean(exp(i lag)))``, from -pi to pi.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.locked_pairs((np.pi,), rng=0)
    >>> lags = epochs.phase_sync("lag", bands="alpha", over="time")
    >>> round(abs(grand_average(lags).get_data()[0, 1, 0].item()), 1)
    3.1
    """
    found = _unpacked(results)
    nodes, labels = _common_labels(found)
    is_lag = found[0].method == "lag"
    means = [each.mean(keep_times=True)[np.newaxis] for each in found]
    aligned = [
        nodes.rows(np.sign(mean) if is_lag else mean, each.labels, labels.indices)
        for mean, each in zip(means, found, strict=True)
    ]
    mean = mean_of_present(np.concatenate(aligned), 0)
    parameters = labels.parameters | {"n_results": len(found)}
    if labels.by_epoch:
        parameters["average"] = True
    labels = replace(labels, by_epoch=False, parameters=parameters)
    return aligned_container(
        np.angle(mean) if is_lag else mean, found[0].method, labels
    )


def _unpacked(
    results: ConnectivityContainer | Iterable[ConnectivityContainer],
) -> list[LabelledScores]:
    """Return the scores of results that can be combined."""
    listed = list(results) if isinstance(results, Iterable) else [results]
    if not listed:
        raise ValueError("results is empty. Pass at least one container.")
    found = []
    for each in listed:
        if not (is_container(each) and (scores := unpack(each)).labels.parameters):
            raise TypeError(
                f"results must be containers from this package, got a "
                f"{type(each).__name__}. Of a test, pass its observed scores."
            )
        found.append(scores)
    for number, other in enumerate(found):
        if difference := _difference(found[0], other):
            raise ValueError(
                f"Results 0 and {number} differ in their {difference}. Compute them "
                "with the same arguments, from data with the same sampling frequency."
            )
    return found


def _difference(first: LabelledScores, other: LabelledScores) -> str | None:
    a, b = first.labels, other.labels
    if first.method != other.method:
        return f"method ({first.method} and {other.method})"
    for name, x, y in (("frequencies", a.freqs, b.freqs), ("times", a.times, b.times)):
        x, y = (np.empty(0) if axis is None else axis for axis in (x, y))
        if len(x) != len(y) or not np.allclose(x, y, equal_nan=True):
            return name
    return next(
        (k for k in _SETTINGS if a.parameters.get(k) != b.parameters.get(k)), None
    )


def _common_labels(found: list[LabelledScores]) -> tuple[Nodes, Labels]:
    """Return the channels of all results, and the labels of a result that has them."""
    every = [each.labels for each in found]
    nodes, indices = Nodes([labels.names for labels in every]), None
    if all(labels.indices is not None for labels in every):
        pairs = dict.fromkeys(pair for labels in every for pair in nodes.pairs(labels))
        indices = [seed for seed, _ in pairs], [target for _, target in pairs]
    for labels in every:
        nodes.note_sensors(labels.origin.sensors)
    warnings = [w for labels in every for w in labels.parameters.get("warnings", ())]
    kinds = {each["category"]: each for each in reversed(warnings)}
    return nodes, replace(
        every[0],
        names=nodes.names,
        indices=indices,
        n_epochs_used=sum(labels.n_epochs_used for labels in every),
        parameters=every[0].parameters | {"warnings": list(kinds.values())},
        origin=Origin(nodes.sensors()),
    )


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
