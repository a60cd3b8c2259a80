"""Sentences on the data: how much there was, and what was done to it first."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .._inputs.channels import REALIGNED
from .._inputs.origin import SourceRecord, usual_unit
from .._results.matching import MOST_RANGES
from .._results.record import Record
from .._utils.messages import counted, joined, named_if_few, series, span
from .facts import Facts

_KINDS = {
    "mag": "magnetometer",
    "grad": "gradiometer",
    "csd": "surface Laplacian channel",
    "ecog": "ECoG channel",
    "seeg": "sEEG channel",
} | {kind: f"{kind.upper()} channel" for kind in ("eeg", "emg", "eog", "ecg", "dbs")}
_INVERSES = {
    "MNE": "the minimum-norm estimate (@Hamalainen1994)",
    "dSPM": "dynamic statistical parametric mapping (@Dale2000)",
    "sLORETA": "sLORETA (@PascualMarqui2002)",
    "eLORETA": "eLORETA (@PascualMarqui2011)",
    "LCMV": "an LCMV beamformer (@VanVeen1997)",
}
_ORIENTATIONS = {
    "max-power": "Each source was projected onto its direction of greatest power.",
    "fixed": "Each source had one fixed orientation.",
}
_REGION_MODES = {
    "mean_flip": "the mean of its sources, after their signs were aligned",
    "pca_flip": "the first principal component of its sources",
}
REFERENCES = {
    "average": "re-referenced to the average",
    "laplacian": "transformed to the surface Laplacian",
}


def data_sentences(facts: Facts) -> Iterator[str]:
    """Say which signals and how much of them were analysed."""
    record = facts.record
    done = record.preparation or {}
    rate = "" if "resample" in done else f", sampled at {record.sfreq:g} Hz"
    if record.mode == "tfr":
        rate = f", as coefficients at a rate of {record.sfreq:g} Hz"
    yield f"The data were {_signals(facts)}{rate}."
    yield from mend_sentences(record)
    yield from _preparation(done)
    yield from _flat(facts)
    if sources := record.sources:
        yield from _sources(sources, done)
    if record.mode != "causal":
        yield _amount(facts)


def _signals(facts: Facts) -> str:
    sources, names = facts.record.sources, facts.axes.channels
    if sources and not sources.regions:
        return f"the time courses of {counted(len(names), 'source point')}"
    if sources:
        text = f"the time courses of {counted(len(names), 'region')}"
    elif kinds := Counter(facts.axes.types):
        if "reference" in (facts.record.preparation or ()):  # which says the rest
            kinds["eeg"] += kinds.pop("csd", 0)
        text = _channels(kinds)
    else:
        text = counted(len(names), "signal")
    return text + named_if_few(names)


def _channels(counts: Mapping[str, int]) -> str:
    named = {_KINDS.get(kind, f"{kind} channel"): n for kind, n in counts.items() if n}
    return joined(counted(count, kind) for kind, count in named.items())


def _amount(facts: Facts) -> str:
    record, pooled = facts.record, facts.record.pooled
    ranges = pooled.ranges if pooled else [[record.tmin, record.tmax]]
    extent = ""
    if len(ranges) <= MOST_RANGES and None not in ranges[0]:
        extent = " " + joined(f"from {a:.6g} to {b:.6g} s" for a, b in ranges)
        if len(ranges) > 1:
            extent += ", in the order in which the results were given"
    if record.is_combined and not pooled:
        return "[This file does not say how much data each recording gave. Add that.]"
    if facts.n_epochs is None:
        durations = pooled.duration if pooled else [record.duration] * 2
        seconds = span(*(round(each, 2) for each in durations))
        which = "Each recording" if pooled else "The recording"
        return (
            f"{which} was not cut into epochs, and gave {seconds} s of clean "
            f"data{extent}."
        )
    counts = record.test and record.test.n_epochs
    if pooled:
        noun = "epoch" if max(pooled.n_epochs) == 1 else "epochs"
        epochs = f"{span(*pooled.n_epochs)} {noun} of each recording"
        if not extent:
            seconds = span(*pooled.duration)
            extent = f" in ranges of time that differed, and lasted {seconds} s"
    elif isinstance(counts, list):
        epochs = f"{counts[0]} epochs of one condition and {counts[1]} of the other"
    else:
        epochs = counted(facts.n_epochs, "epoch") if facts.n_epochs else "the data"
    text = f"The analysis covered {epochs}{',' * bool(extent)}{extent}."
    start, end = record.extent or (None, None)
    is_cut = start is not None and (start, end) != (record.tmin, record.tmax)
    if is_cut and not (pooled and "extent" in pooled.differing):
        text += f" The whole epochs ran from {start:.6g} to {end:.6g} s."
    return text


def _flat(facts: Facts) -> Iterator[str]:
    if pooled := facts.record.pooled:
        if pooled.flat:
            yield (
                "Where a channel was flat, it was left out of its pairs; in some "
                f"recordings that applied to {joined(pooled.flat)}."
            )
    elif flat := facts.record.flat:
        n_epochs = facts.n_epochs or 1
        cases = (
            name if count == n_epochs else f"{name} in {counted(count, 'epoch')}"
            for name, count in flat.items()
        )
        yield f"Flat signals were left out of their pairs: {joined(cases)}."


def _preparation(done: dict[str, Any]) -> Iterator[str]:
    """Say what a command did to the recording, in the order in which it did it."""
    steps = []
    if notch := done.get("notch"):
        steps.append(f"notch-filtered at {series(notch, 'Hz')}")
    if rate := done.get("resample"):
        steps.append(f"resampled to {rate:g} Hz")
    if reference := done.get("reference"):
        steps.append(REFERENCES[reference])
    if steps:
        yield f"They were {joined(steps)}."
    if montage := done.get("montage"):
        yield f"The electrodes' positions were those of the {montage} montage."
    if limits := done.get("reject"):
        yield rejected(limits, "left out")
    if rules := done.get("select"):
        yield f"Only trials with {joined(rules)} were kept."
    if tile := done.get("tile"):
        yield f"The data were cut into successive epochs of {tile:g} s."
    if padding := done.get("padding"):
        yield f"Epochs were cut with {padding:g} s of padding on each side."
    if done.get("equalize"):
        yield "The numbers of trials were made equal."
    if parcellation := done.get("parcellation"):
        head = ", on a template head" if done.get("template") else ""
        yield f"The regions were those of the {parcellation} parcellation{head}."


def rejected(limits: dict[str, float], fate: str) -> str:
    """Return the sentence on peak-to-peak limits, which are in MNE's units."""
    parts = []
    for kind, limit in limits.items():
        scale, unit = usual_unit(kind)
        name = _KINDS.get(kind, f"{kind} channel")
        parts.append(f"{limit * scale:g} {unit} in any {name}")
    return f"Data with a peak-to-peak amplitude above {' or '.join(parts)} were {fate}."


def _sources(sources: SourceRecord, done: dict[str, Any]) -> Iterator[str]:
    unknown = ["the sensors and the inverse"]
    if method := sources.method:
        types, weight = sources.sensor_types, sources.lambda2
        sensors = f"from {_channels(types)} " if types else ""
        regularised = "" if weight is None else f", with λ² = {weight:.4g}"
        yield (
            f"Activity at {sum(map(len, sources.vertices))} source points was "
            f"estimated {sensors}by {_INVERSES.get(method, method)}{regularised}."
        )
        unknown = ["the sensors"] * (not types)
    if sources.orientation in _ORIENTATIONS:
        yield _ORIENTATIONS[sources.orientation]
    if sources.regions and sources.mode:
        yield f"A region's signal was {_REGION_MODES[sources.mode]}."
    unknown += ["the head model", "the source space", "the covariance"]
    unknown += ["the atlas"] * bool(sources.regions and not done.get("parcellation"))
    yield f"[Describe {joined(unknown)}, which the result does not record.]"


def mend_sentences(record: Record) -> Iterator[str]:
    """Word each mend, in the order in which they are made."""
    pooled = record.pooled
    mends = pooled.mends if pooled else record.mends
    for kind, word in _SENTENCES.items():
        if kind in mends:
            text = word(mends[kind], not pooled)
            if pooled and kind not in pooled.mended_in_all:
                text = f"In some recordings, {text[0].lower()}{text[1:]}"
            yield text


def _dropouts(seconds: float, is_single: bool) -> str:
    amount = f", {seconds:.3g} s in all," * is_single
    return f"Stretches in which all channels held one value{amount} were left out."


def _delays(delays: dict[str, Any], is_single: bool) -> str:
    seconds = {name: each for name, each in delays["seconds"].items() if each}
    if delays["fitted"]:
        sweep = f" over {1000 * max(map(abs, seconds.values())):.3g} ms" * is_single
        return (
            f"The amplifier had sampled the EEG channels in turn{sweep}, by a fit to "
            "the delays between coherent channels, so they were aligned in time by "
            "interpolation."
        )
    sizes = [round(1000 * each, 4) for each in seconds.values()]
    which = joined(seconds) if len(seconds) <= 4 else counted(len(seconds), "channel")
    return (
        f"The known sampling delay of {which}, {span(min(sizes), max(sizes))} ms, was "
        "removed by interpolation."
    )


def _filtered_out(removed: dict[str, Any], is_single: bool) -> str:
    if not is_single:
        return "Frequencies that an earlier filter had removed were not scored."
    bands, names = removed["bands"], removed["channels"]
    where = joined(names) if len(names) <= 4 else counted(len(names), "signal")
    freqs = joined(span(*band) for band in bands)
    if len(bands) > 4:
        freqs = f"{len(bands)} frequencies from {span(bands[0][0], bands[-1][1])}"
    return (
        f"An earlier filter had removed {freqs} Hz from {where}, which gave no score."
    )


def _evoked(evoked: dict[str, Any], is_single: bool) -> str:
    text = "The evoked response, each condition's mean over epochs, was subtracted."
    if evoked["fitted"] or not is_single:
        text += (
            " Where it stood out from the noise, each epoch also lost its best fit "
            "by that response and its derivative."
        )
    return text


_SENTENCES: dict[str, Callable[[Any, bool], str]] = {
    "alignment": lambda *_: REALIGNED,
    "pauses": lambda *_: "The recording had pauses, and no score reached across one.",
    "types": lambda kinds, _: (
        "Channels that were stored as EEG were taken for what their names said: "
        f"{joined(kinds) if len(kinds) <= 6 else counted(len(kinds), 'channel')}."
    ),
    "dropouts": _dropouts,
    "delays": _delays,
    "projectors": lambda names, _: f"Pending projectors were applied: {joined(names)}.",
    "eeg_reference": lambda *_: (
        "The average reference had taken in channels other than EEG, so it was "
        "computed again without them."
    ),
    "own_references": lambda *_: (
        "The people had one average reference, so each was re-referenced to their own "
        "average."
    ),
    "notch": lambda freqs, _: (
        f"Mains at {series(freqs, 'Hz')} was removed, with its harmonics, by "
        "subtracting slowly varying sinusoids."
    ),
    "offsets": lambda *_: (
        "The channels had offsets, which were kept out of the scores by taking each "
        "signal relative to its own mean."
    ),
    "short_stretches": lambda *_: (
        "Clean stretches that were shorter than half the filter were left out."
    ),
    "decim": lambda asked, _: (
        f"Decimation by {asked} would have aliased the average over time, so more "
        "samples were kept."
    ),
    "filtered_out": _filtered_out,
    "evoked": _evoked,
}
