"""Several people's recordings as one."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy

import mne
import numpy as np
import pandas as pd
from mne import BaseEpochs
from mne.io import BaseRaw

from ..._inputs import Sources
from ..._inputs.channels import REALIGNED, joined_info
from ..._inputs.edf import with_pauses
from ..._inputs.objects import epochs_like, is_break, loaded_copy
from ..._planning.public import public
from ..._utils.artefacts import live_runs
from ..._utils.checks import one_of
from ..._utils.messages import listing, warn
from .alignment import Alignment, clock_offsets, matched_epochs
from .clocks import Timeline, Trust, at_samples, simultaneous

_UNMATCHED = "NOT_IN_EVERYONE"  # in the drop log


@public
def join_people(
    people: Mapping[str, BaseEpochs | BaseRaw | Sources],
    *,
    align: Alignment | None = None,
) -> BaseEpochs | BaseRaw:
    """Join the recordings of people who were recorded together.

    Parameters
    ----------
    people : dict of Epochs | dict of Raw | dict of Sources
        A label for each person, and their data, which are not changed. Filter, clean
        and re-reference each person first. The regions of :func:`to_sources` become
        channels of the type ``"dipole"``.
    align : "sample" | "time" | "order" | None
        What the clocks say is simultaneous. ``"sample"`` matches the samples' numbers,
        and so needs one clock for all. ``"time"`` adds each recording's ``meas_date``,
        if all have one. ``"order"`` matches epochs by their place in the list of
        events from which they were cut, and a ``Raw`` by its first sample. The default
        is the first for ``Epochs`` and the second for ``Raw``. Shared triggers overrule
        the clocks and correct their drift, unless you pass ``"sample"``.

    Returns
    -------
    joined : Epochs | Raw
        Its channels are named like ``"a:C3"``, and ``indices="between"`` pairs them
        across people. Each person keeps their reference, projectors, positions and bad
        channels. Events and metadata are the first person's, and metadata in which
        another differs get a column such as ``"b:rt"``. A ``Raw`` has everyone's
        BAD spans, which hold for all. Its other annotations are the first person's, and
        the others' get a label, as in ``"b:go"``.

    See Also
    --------
    phase_sync_dyads

    Notes
    -----
    Only what everyone has is kept, and a warning says what was dropped. Time that
    EEGLAB has cut out of one recording is put back first. If it cannot be told what is
    simultaneous, that is an error. See :doc:`/people`.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> a, b = (simulation.locked_pairs(rng=seed) for seed in (0, 1))
    >>> both = join_people({"a": a, "b": b})
    >>> both.phase_sync(bands="alpha", indices="between").get_data().shape
    (16, 1, 750)
    """
    if isinstance(people, Mapping):
        people = {
            k: x._as_mne() if isinstance(x, Sources) else x for k, x in people.items()
        }
    _check_people(people)
    is_raw = isinstance(next(iter(people.values())), BaseRaw)
    if is_raw:
        people = {label: with_pauses(raw) for label, raw in people.items()}
    if align is not None:
        one_of(Alignment)("align", align)
    join = _join_raws if is_raw else _join_epochs
    return join(people, align)


def _check_people(people: Mapping[str, BaseEpochs | BaseRaw]) -> None:
    if not isinstance(people, Mapping) or not any(
        all(isinstance(each, kind) for each in people.values())
        for kind in (BaseEpochs, BaseRaw)
    ):
        raise TypeError(
            'people must be a dict such as {"a": epochs_a, "b": epochs_b}, with Epochs '
            "for everyone or Raw for everyone."
        )
    if len(people) < 2:
        raise ValueError(f"people needs at least 2 people, and has {len(people)}.")
    for label in people:
        if not isinstance(label, str) or not label or ":" in label:
            raise ValueError(
                f"A person's label must be text with no colon, got {label!r}."
            )
    rates = {label: each.info["sfreq"] for label, each in people.items()}
    if len(set(rates.values())) > 1:
        found = [f"{label} {rate:.10g} Hz" for label, rate in rates.items()]
        raise ValueError(
            f"The sampling frequencies differ: {listing(found)}. Resample them to one."
        )


def _info(people: Mapping[str, BaseEpochs | BaseRaw], is_realigned: bool) -> mne.Info:
    if is_realigned:
        mne.utils.logger.info(REALIGNED)
    infos = {label: each.info for label, each in people.items()}
    first, projectors = next(iter(infos.values())), []
    for label, info in infos.items():
        for projector in deepcopy(info["projs"]):
            names = projector["data"]["col_names"]
            projector["data"]["col_names"] = [f"{label}:{name}" for name in names]
            projector["desc"] = f"{label}: {projector['desc']}"
            projectors.append(projector)
    shared = {key: deepcopy(first[key]) for key in ("meas_date", "dig", "dev_head_t")}
    return mne.Info(
        joined_info(infos)
        | shared
        | {
            "description": REALIGNED if is_realigned else None,
            "projs": projectors,
            "highpass": max(info["highpass"] for info in infos.values()),
            "lowpass": min(info["lowpass"] for info in infos.values()),
            "custom_ref_applied": max(i["custom_ref_applied"] for i in infos.values()),
        }
    )


def _join_raws(people: Mapping[str, BaseRaw], align: Alignment | None) -> BaseRaw:
    raws, sfreq = list(people.values()), next(iter(people.values())).info["sfreq"]
    starts = np.rint(clock_offsets(people, align or "time") * sfreq).astype(int)
    if align != "order":
        starts += [raw.first_samp for raw in raws]
    first, *others = timelines = [Timeline(*each) for each in people.items()]
    found = [
        simultaneous(first, other, int(lag), _trust(raws[0], raw, align))
        for other, raw, lag in zip(
            others, raws[1:], starts[1:] - starts[0], strict=True
        )
    ]
    # Each person's sample for each of the first person's.
    samples = np.array([np.arange(raws[0].n_times), *(own for own, _ in found)], float)
    if not (shared := np.flatnonzero(np.isfinite(samples).all(axis=0))).size:
        raise ValueError(
            f'With align="{align or "time"}", the recordings have no time in common. '
            "If their clocks differ, crop each to the same trigger and pass "
            'align="order".'
        )
    samples = samples[:, shared[0] : shared[-1] + 1]
    is_moved = any(moved for _, moved in found) or any(t.has_cuts for t in timelines)
    joined = mne.io.RawArray(
        np.concatenate(list(map(at_samples, raws, samples))),
        _info(people, is_moved),
        raws[0].first_samp + shared[0],
        verbose="warning",
    )
    joined.set_annotations(_annotations(people, samples), emit_warning=False)
    lost = [
        f"{label} loses {k / sfreq:.4g} s at the start and {later / sfreq:.4g} s at "
        "the end"
        for (label, raw), own in zip(people.items(), samples, strict=True)
        for k, later in [(round(own[0]), raw.n_times - 1 - round(own[-1]))]
        if k or later
    ]
    if lost:
        say = mne.utils.logger.info if is_moved else warn
        say(f"The recordings share {len(shared) / sfreq:g} s: {listing(lost)}.")
    return joined


def _trust(first: BaseRaw, other: BaseRaw, align: Alignment | None) -> Trust:
    dates = {first.info["meas_date"], other.info["meas_date"]}
    if align is not None:
        return "certain" if align == "sample" else "stated"
    return "unknown" if None in dates else "stated" if len(dates) == 1 else "rough"


def _annotations(people: Mapping[str, BaseRaw], samples: np.ndarray) -> mne.Annotations:
    """Return everyone's on the joined recording's time, and the gaps between them."""
    sfreq = next(iter(people.values())).info["sfreq"]
    gaps = live_runs(np.isfinite(samples).all(axis=0)) / sfreq
    notes: dict[tuple[float, float, str, tuple[str, ...]], None] = {
        (start, stop - start, f"BAD_{_UNMATCHED.lower()}", ()): None
        for start, stop in gaps
    }
    for number, (label, raw) in enumerate(people.items()):
        places = np.flatnonzero(np.isfinite(samples[number]))
        own, given = samples[number, places], raw.annotations
        ends = np.array([given.onset, given.onset + np.nan_to_num(given.duration)])
        ends = (ends - raw.first_time) * sfreq
        beyond = ends - ends.clip(own[0], own[-1])
        onsets, stops = ((np.interp(ends, own, places) + beyond) / sfreq).round(9)
        for each, onset, stop in zip(given, onsets, stops, strict=True):
            channels = tuple(f"{label}:{name}" for name in each.get("ch_names", ()))
            text = each["description"]
            # Everyone has the same triggers, and epochs must not be cut twice.
            if number and not is_break(text):
                text = f"{label}:{text}"
            notes[onset, round(stop - onset, 9), text, channels] = None
    onsets, durations, descriptions, names = (
        zip(*notes, strict=True) if notes else [[]] * 4
    )
    return mne.Annotations(onsets, durations, descriptions, ch_names=names)


def _join_epochs(
    people: Mapping[str, BaseEpochs], align: Alignment | None
) -> BaseEpochs:
    people = {k: e if e.preload else loaded_copy(e) for k, e in people.items()}
    chosen, is_realigned = matched_epochs(people, align)
    first, rows = next(zip(people.values(), chosen, strict=True))
    sfreq = first.info["sfreq"]
    exact = np.array([(each.tmin - first.tmin) * sfreq for each in people.values()])
    starts = np.rint(exact).astype(int)
    if np.abs(exact - starts).max() > 1e-3:
        raise ValueError(
            "The people's samples lie at different times within an epoch, which would "
            "pass for a lag. Cut, resample and decimate everyone's epochs alike."
        )
    tmin = first.tmin + starts.max() / sfreq
    n_times = min(starts + [len(each.times) for each in people.values()]) - starts.max()
    if n_times <= 0:
        raise ValueError("The epochs have no times in common. Cut them alike.")
    data = [
        each.get_data(copy=False, verbose="warning")[own, :, k : k + n_times]
        for each, own, k in zip(
            people.values(), chosen, starts.max() - starts, strict=True
        )
    ]
    unmatched = np.delete(np.arange(len(first)), rows)
    like = first.copy().drop(unmatched, _UNMATCHED, verbose="warning")
    info = _info(people, is_realigned)
    joined = epochs_like(like, np.concatenate(data, axis=1), info, tmin)
    with mne.use_log_level("warning"):
        joined.metadata = _metadata(people, chosen)
    _say_what_differs(people, chosen, joined)
    return joined


def _metadata(
    people: Mapping[str, BaseEpochs], chosen: list[np.ndarray]
) -> pd.DataFrame | None:
    columns: dict[str, pd.Series] = {}
    for (label, each), rows in zip(people.items(), chosen, strict=True):
        if each.metadata is not None:
            for name, column in each.metadata.iloc[rows].reset_index(drop=True).items():
                if not column.equals(columns.setdefault(name, column)):
                    columns[f"{label}:{name}"] = column
    return pd.DataFrame(columns) if columns else None


def _say_what_differs(
    people: Mapping[str, BaseEpochs], chosen: list[np.ndarray], joined: BaseEpochs
) -> None:
    lost = []
    for (label, each), rows in zip(people.items(), chosen, strict=True):
        if dropped := np.delete(np.arange(len(each)), rows).tolist():
            lost.append(
                f"{label} loses {len(dropped)} of {len(each)} ({listing(dropped)})"
            )
    if lost:
        warn(f"{len(joined)} epochs are in every recording: {'; '.join(lost)}.")
    if any(len(each.times) > len(joined.times) for each in people.values()):
        warn(
            f"The epochs are cut to the times that all have, {joined.tmin:g} to "
            f"{joined.tmax:g} s."
        )
