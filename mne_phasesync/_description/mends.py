"""Sentences on the faults that were found in the data, and what was done about them."""

from collections.abc import Callable, Iterator
from typing import Any

from .._inputs.people import REALIGNED
from .._results.records import mends_of
from .facts import Record
from .words import counted, joined, series, span


def mend_sentences(record: Record) -> Iterator[str]:
    """Word each mend, in the order in which they are made."""
    pooled = record.get("pooled", {})
    mends = pooled.get("mends", mends_of(record))
    for kind, word in _SENTENCES.items():
        if kind in mends:
            text = word(mends[kind], "mends" not in pooled)
            if kind not in pooled.get("mended_in_all", mends):
                text = f"In some recordings, {text[0].lower()}{text[1:]}"
            yield text


def _dropouts(seconds: float, is_single: bool) -> str:
    amount = f", {seconds:.3g} s in all," * is_single
    return f"Stretches in which all channels held one value{amount} were left out."


def _delays(delays: Record, is_single: bool) -> str:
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


def _filtered_out(removed: Record, is_single: bool) -> str:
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


def _evoked(evoked: Record, is_single: bool) -> str:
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
