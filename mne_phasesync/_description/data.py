"""Sentences on the data: how much there was, and what was done to it first."""

from collections import Counter
from collections.abc import Iterator

from .._inputs.origin import usual_unit
from .._results.pooled import MOST_RANGES
from .facts import Facts, Record, is_combined_without_amounts
from .mends import mend_sentences
from .words import counted, joined, named_if_few, series, span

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
    done = record.get("preparation", {})
    rate = "" if "resample" in done else f", sampled at {record['sfreq']:g} Hz"
    if record.get("mode") == "tfr":
        rate = f", as coefficients at a rate of {record['sfreq']:g} Hz"
    yield f"The data were {_signals(facts)}{rate}."
    yield from mend_sentences(record)
    yield from _preparation(done)
    yield from _flat(facts)
    if sources := record.get("sources"):
        yield from _sources(sources)
    if record.get("mode") != "causal":
        yield _amount(facts)


def _signals(facts: Facts) -> str:
    sources, names = facts.record.get("sources"), facts.names
    if sources and not sources["regions"]:
        return f"the time courses of {counted(len(names), 'source point')}"
    if sources:
        text = f"the time courses of {counted(len(names), 'region')}"
    elif facts.kinds:
        kinds = Counter(_KINDS.get(kind, f"{kind} channel") for kind in facts.kinds)
        if "reference" in facts.record.get("preparation", ()):  # which says the rest
            kinds[_KINDS["eeg"]] += kinds.pop(_KINDS["csd"], 0)
        text = joined(counted(count, kind) for kind, count in kinds.items() if count)
    else:
        text = counted(len(names), "signal")
    return text + named_if_few(names)


def _amount(facts: Facts) -> str:
    record, pooled = facts.record, facts.record.get("pooled")
    ranges = pooled["ranges"] if pooled else [(record["tmin"], record["tmax"])]
    extent = ""
    if len(ranges) <= MOST_RANGES and None not in ranges[0]:
        extent = " " + joined(f"from {a:.6g} to {b:.6g} s" for a, b in ranges)
        if len(ranges) > 1:
            extent += ", in the order in which the results were given"
    if is_combined_without_amounts(record):
        return "[This file does not say how much data each recording gave. Add that.]"
    if facts.n_epochs is None:
        durations = pooled["duration"] if pooled else [record["duration"]] * 2
        seconds = span(*(round(each, 2) for each in durations))
        which = "Each recording" if pooled else "The recording"
        return (
            f"{which} was not cut into epochs, and gave {seconds} s of clean "
            f"data{extent}."
        )
    counts = record.get("test", record).get("n_epochs")
    if pooled:
        noun = "epoch" if max(pooled["n_epochs"]) == 1 else "epochs"
        epochs = f"{span(*pooled['n_epochs'])} {noun} of each recording"
        if not extent:
            seconds = span(*pooled["duration"])
            extent = f" in ranges of time that differed, and lasted {seconds} s"
    elif isinstance(counts, list):
        epochs = f"{counts[0]} epochs of one condition and {counts[1]} of the other"
    else:
        epochs = counted(facts.n_epochs, "epoch") if facts.n_epochs else "the data"
    text = f"The analysis covered {epochs}{',' * bool(extent)}{extent}."
    start, end = record.get("extent", (None, None))
    is_cut = start is not None and (start, end) != (record["tmin"], record["tmax"])
    if is_cut and "extent" not in (pooled or {}).get("differing", ()):
        text += f" The whole epochs ran from {start:.6g} to {end:.6g} s."
    return text


def _flat(facts: Facts) -> Iterator[str]:
    if pooled := facts.record.get("pooled"):
        if pooled["flat"]:
            yield (
                "Where a channel was flat, it was left out of its pairs; in some "
                f"recordings that applied to {joined(pooled['flat'])}."
            )
    elif flat := facts.record.get("flat"):
        n_epochs = facts.n_epochs or 1
        cases = (
            name if count == n_epochs else f"{name} in {counted(count, 'epoch')}"
            for name, count in flat.items()
        )
        yield f"Flat signals were left out of their pairs: {joined(cases)}."


def _preparation(done: Record) -> Iterator[str]:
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


def _sources(sources: Record) -> Iterator[str]:
    if method := sources.get("method"):
        n_points = sum(map(len, sources["vertices"]))
        weight = sources.get("lambda2")
        regularised = "" if weight is None else f", with λ² = {weight:.4g}"
        yield (
            f"Activity at {n_points} source points was estimated by "
            f"{_INVERSES.get(method, method)}{regularised}."
        )
    if sources["orientation"] in _ORIENTATIONS:
        yield _ORIENTATIONS[sources["orientation"]]
    if sources["regions"]:
        yield f"A region's signal was {_REGION_MODES[sources['mode']]}."
