"""What MNE does not take from an EDF or BDF file: its pauses, and its signals' units.

An EDF+D file leaves out the time between some of its records, and MNE joins them end to
end. The first annotation of each record says when it began (EDF+, section 2.2.4).
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw

from .._utils.files import to_text
from .._utils.resources import check_fits

PAUSE = "BAD_pause"
_ANNOTATION_SIGNALS = ("EDF Annotations", "BDF Annotations")
# A time-stamped annotation list: onset, duration and texts.
_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\x14\0")
_ROUNDING = 1.001e-3  # seconds, since some recorders write times to the millisecond

_Note = tuple[float, float, str]  # an annotation's onset, duration and text


@dataclass(frozen=True)
class Header:
    """The fields that are needed here."""

    is_discontinuous: bool
    n_bytes: int
    record_seconds: float
    labels: list[str]
    units: list[str]
    signal_bytes: list[int]  # in each record


@dataclass(frozen=True)
class _Runs:
    """The runs of records that have no pause between them, in seconds."""

    stored: np.ndarray  # when each begins among the joined records
    real: np.ndarray  # and in the recording
    annotations: list[_Note]  # at their real times

    def real_time(self, stored: float) -> float:
        run = max(int(np.searchsorted(self.stored, stored + 1e-9, "right")) - 1, 0)
        return float(stored + self.real[run] - self.stored[run])


def edf_files(raw: BaseRaw) -> list[Path]:
    """Return the EDF or BDF files from which it was read."""
    paths = [Path(name) for name in raw.filenames if name]
    return [p for p in paths if p.suffix.lower() in (".edf", ".bdf") and p.is_file()]


def read_header(path: Path) -> Header:
    """Read the header of a file that MNE has accepted."""
    with open(path, "rb") as file:
        fixed = file.read(256).decode("latin-1")
        count = int(fixed[252:].strip("\0"))
        signals = file.read(256 * count).decode("latin-1")

    def fields(start: int, width: int) -> list[str]:
        firsts = range(start * count, (start + width) * count, width)
        return [signals[k : k + width].strip("\0 ") for k in firsts]

    sample_bytes = 3 if path.suffix.lower() == ".bdf" else 2
    return Header(
        fixed[192:197] in ("EDF+D", "BDF+D"),
        256 * (count + 1),
        float(fixed[244:252].strip("\0")),
        fields(0, 16),
        fields(96, 8),
        [sample_bytes * int(each) for each in fields(216, 8)],
    )


def with_pauses(raw: BaseRaw) -> BaseRaw:
    """Return a recording with its pauses as BAD spans, or itself if it has none."""
    found = {p: _read_runs(p, p.stat().st_mtime_ns) for p in edf_files(raw)}
    path, runs = next(((p, r) for p, r in found.items() if r), (None, None))
    if path is None or runs is None:
        return raw
    if len(raw.filenames) > 1:
        raise ValueError(
            f"{path.name} has pauses, which MNE ignores. Read each file with "
            "mne_phasesync.read_recording, and then concatenate them."
        )
    sfreq, n_times = raw.info["sfreq"], int(raw.n_times)
    cuts = np.round(runs.stored * sfreq).astype(int) - raw.first_samp
    starts = np.unique(np.r_[0, cuts[(cuts > 0) & (cuts < n_times)]])
    stops = np.r_[starts[1:], n_times]
    # The middle of a sample lies in its own run, also after resampling.
    real = [runs.real_time((raw.first_samp + k + 0.5) / sfreq) for k in starts]
    places = np.round(np.array(real) * sfreq - 0.5).astype(int)
    first_samp, places = int(places[0]), places - places[0]
    ends = places + stops - starts
    check_fits(
        8 * len(raw.ch_names) * int(ends[-1]),
        f"{path.name}, over {ends[-1] / sfreq / 3600:.1f} hours with its pauses,",
        ["fewer channels", "a file for each session"],
    )
    data = np.zeros((len(raw.ch_names), ends[-1]), raw.get_data([0], 0, 1).dtype)
    for start, stop, place, end in zip(starts, stops, places, ends, strict=True):
        data[:, place:end] = raw.get_data(start=start, stop=stop)
    stim = mne.pick_types(raw.info, stim=True, exclude=())
    annotations = _annotations(raw, runs)
    for end, place in zip(ends[:-1], places[1:], strict=True):
        data[stim, end:place] = data[stim, end - 1 : end]  # a step would be an event
        annotations.append(((first_samp + end) / sfreq, (place - end) / sfreq, PAUSE))
    whole = mne.io.RawArray(data, raw.info, first_samp, verbose="error")
    if annotations:
        onsets, durations, texts = zip(*annotations, strict=True)
        placed = mne.Annotations(np.array(onsets) - whole.first_time, durations, texts)
        whole.set_annotations(placed, emit_warning=False, verbose="error")
    return whole


def _annotations(raw: BaseRaw, runs: _Runs) -> list[_Note]:
    """Return all at their real times.

    The file's own have them already, unless MNE has cut them to the joined samples. Any
    others were set by those samples.
    """
    start, end = raw.first_time, raw.first_time + raw.n_times / raw.info["sfreq"]

    def key(onset: float, length: float) -> tuple[float, float]:
        return round(max(onset, start), 4), round(min(onset + length, end), 4)

    result: list[_Note] = []
    shown: dict[tuple[float, float], list[_Note]] = defaultdict(list)
    for onset, length, text in runs.annotations:
        is_dropped = onset > end or onset + length < start
        (result if is_dropped else shown[key(onset, length)]).append(
            (onset, length, text)
        )
    onsets = {(round(onset, 4), text) for onset, _, text in runs.annotations}
    own = [(x["onset"], x["duration"], str(x["description"])) for x in raw.annotations]
    present = {(key(onset, length), text) for onset, length, text in own}
    for onset, length, text in own:
        place = key(onset, length)
        same = [each for each in shown[place] if each[2] == text]
        renamed = [each for each in shown[place] if (place, each[2]) not in present]
        if found := same or renamed:
            result.append((*found[0][:2], text))
        elif (round(onset, 4), text) in onsets:  # its length was changed
            result.append((onset, length, text))
        else:
            first = runs.real_time(onset)
            result.append((first, runs.real_time(onset + length) - first, text))
    return result


@lru_cache(maxsize=8)
def _read_runs(path: Path, modified: int) -> _Runs | None:
    header = read_header(path)
    if not header.is_discontinuous:
        return None
    edges = np.cumsum([0, *header.signal_bytes])
    n_records = (path.stat().st_size - header.n_bytes) // edges[-1]
    records = np.memmap(path, np.uint8, "r", header.n_bytes, (n_records, edges[-1]))
    is_text = np.isin(header.labels, _ANNOTATION_SIGNALS)
    columns = np.repeat(is_text, header.signal_bytes)
    lists = [_TAL.findall(row.tobytes()) for row in records[:, columns]]
    if not all(lists):
        raise ValueError(
            f"{path} says that it has pauses, but its record {lists.index([]) + 1} has "
            "no time. Export it again."
        )
    starts = np.array([float(each[0][0]) for each in lists])
    pauses = np.diff(starts) - header.record_seconds
    if (pauses < -_ROUNDING).any():
        raise ValueError(
            f"In {path}, record {pauses.argmin() + 2} begins before the one before it "
            "has ended. Export it again."
        )
    firsts = np.flatnonzero(np.r_[True, pauses > _ROUNDING])
    if len(firsts) == 1:
        return None
    annotations = [
        (float(onset) - starts[0], float(length or 0), text.partition("@@")[0])
        for each in lists
        for onset, length, texts in each
        if texts
        for text in (to_text(texts) or "").split("\x14")
        if text
    ]
    return _Runs(
        firsts * header.record_seconds,
        starts[firsts] - starts[0],
        list(dict.fromkeys(annotations)),
    )
