"""Which samples of two continuous recordings are simultaneous."""

from typing import Literal, TypeAlias

import mne
import numpy as np
from mne.io import BaseRaw
from scipy.ndimage import map_coordinates

from ..._inputs import from_mne
from ..._inputs.objects import cuts, is_break
from ..._planning.diagnosis.dropouts import without_dropouts
from ..._planning.request import Request
from .triggers import DRIFT, JITTER_SECONDS, Triggers, beyond, fit_clock, matched_runs

# In the clocks: one for all; the user's word or one date; no dates; dates that differ.
Trust: TypeAlias = Literal["certain", "stated", "unknown", "rough"]
_JITTERY, _N_STRAYS = 0.01, 2  # of triggers that vary by so many seconds, a few miss
_REACTION = 0.5  # seconds, by which two people's responses can differ on average
_DATE_STEP = 1.0  # seconds, to which many files round their date
_TRIGGER_BITS = 0xFFFF  # of a stim channel; BioSemi keeps its status in the others
_ONE_CLOCK = 'If one amplifier recorded everyone, pass align="sample".'
_CROP = 'crop each to the same trigger and pass align="order"'


class Timeline:
    """A recording's samples on its own clock, with the time of each cut put back."""

    def __init__(self, label: str, raw: BaseRaw) -> None:
        self.label, self._raw, self.sfreq = label, raw, raw.info["sfreq"]
        onsets, seconds = cuts(
            raw.annotations, raw.first_time + raw.n_times / self.sfreq
        )
        places = np.rint((onsets - raw.first_time) * self.sfreq).astype(int)
        is_known = np.isfinite(seconds)
        is_inside = (places > 1) & (places < raw.n_times - 1)
        gaps = np.zeros(raw.n_times + 1)
        np.add.at(
            gaps, places[is_known].clip(0), np.rint(seconds[is_known] * self.sfreq)
        )
        self.ticks = np.arange(raw.n_times) + gaps[:-1].cumsum()  # of each sample
        self.pauses = self.ticks[places[is_inside & ~is_known]]  # of unknown length
        self.has_cuts = bool(is_known.any())

    def samples_at(self, ticks: np.ndarray) -> np.ndarray:
        """Return the fractional samples at some ticks, or NaN where it has none."""
        samples = np.interp(
            ticks, self.ticks, np.arange(len(self.ticks)), np.nan, np.nan
        )
        nearest = self.ticks[np.rint(np.nan_to_num(samples)).astype(int)]
        return np.where(np.abs(nearest - ticks) <= 0.5, samples, np.nan)

    def triggers(self) -> Triggers:
        """Return its annotations and the codes of its stim channels."""
        raw, notes = self._raw, self._raw.annotations
        is_event = np.array([not is_break(text) for text in notes.description], bool)
        samples = (notes.onset[is_event] - raw.first_time) * self.sfreq
        labels = [str(text) for text in notes.description[is_event]]
        if "stim" in raw:
            events = mne.find_events(
                raw,
                None,
                "onset",
                True,
                shortest_event=1,
                mask=_TRIGGER_BITS,
                verbose="error",
            )
            samples = np.r_[samples, events[:, 0] - raw.first_samp]
            labels += map(str, events[:, 2].tolist())
        whole = np.rint(samples).astype(int).clip(0, raw.n_times - 1)
        times = (self.ticks[whole] + samples - whole) / self.sfreq
        return Triggers(times, np.array(labels, str)).take(times.argsort(kind="stable"))


def simultaneous(
    first: Timeline, other: Timeline, lag: int, trust: Trust
) -> tuple[np.ndarray, bool]:
    """Return the other's sample for each of the first's, and if triggers moved any.

    By their clocks, the other starts ``lag`` samples later.
    """
    ticks, sfreq = first.ticks - lag, first.sfreq
    if trust == "certain":
        return other.samples_at(ticks), False
    # Two amplifiers seldom give one length as well as one date.
    is_one_clock = trust == "stated" and len(first.ticks) == len(other.ticks)
    a, b = first.triggers(), other.triggers()
    runs = matched_runs(a, b, lag / sfreq, 1 / sfreq)
    if runs and runs[0].shape[1] == 1 and trust != "rough":
        # One marker may be each person's own, and so cannot overrule the clocks.
        (own,), (others,) = runs.pop()
        apart = abs(a.times[own] - b.times[others] - lag / sfreq)
        is_in_doubt = trust == "unknown" or (apart < _DATE_STEP and not is_one_clock)
        if apart > JITTER_SECONDS and is_in_doubt:
            raise ValueError(
                f"{first.label} and {other.label} have one marker in common, at "
                f"moments {apart:.3g} s apart. If it is one event, {_CROP}. "
                f"{_ONE_CLOCK}"
            )
    if (
        trust != "rough"
        and runs
        and all(_may_be_own(a, b, x, lag / sfreq) for x in runs)
    ):
        if not is_one_clock:
            raise ValueError(
                f"The events that {first.label} and {other.label} share vary as "
                "people's own responses do, and contradict the clocks by a fraction of "
                "a second. If they are each one's own, give them different names. If "
                f"they are one event, {_CROP}. {_ONE_CLOCK}"
            )
        runs = []
    if not runs:
        _refuse_unknown(first, other, lag, trust)
        return other.samples_at(ticks), False
    ticks = np.full(len(ticks), np.nan)
    for run in runs:
        own, others = sfreq * a.times[run[0]], sfreq * b.times[run[1]]
        drift, offset = _line(own, others, None if trust == "rough" else lag)
        pauses = _unshared(first.pauses, (other.pauses + offset) / (1 - drift))
        # A run's offset holds up to a pause, or as far as it is not contradicted.
        start = pauses[pauses <= own[0]].max(initial=-np.inf)
        stop = pauses[pauses > own[-1]].min(initial=np.inf)
        n_strays = _N_STRAYS * (
            np.median(np.abs(np.diff(own - others, append=np.inf))) > _JITTERY * sfreq
        )
        if min(map(len, beyond(a, b, run, np.less))) > n_strays:
            start = own[0]
        if min(map(len, beyond(a, b, run, np.greater))) > n_strays:
            stop = own[-1] + 1
        inside = (first.ticks >= start) & (first.ticks < stop)
        ticks[inside] = first.ticks[inside] * (1 - drift) - offset
    return other.samples_at(ticks), not np.array_equal(ticks, first.ticks - lag)


def _may_be_own(a: Triggers, b: Triggers, run: np.ndarray, usual: float) -> bool:
    """Say whether events that would move the clocks may be two people's responses."""
    if run.shape[1] < 2:
        return False
    lags = a.times[run[0]] - b.times[run[1]] - usual
    jitter = np.median(np.abs(np.diff(lags)))
    return bool(jitter > _JITTERY and jitter < abs(lags.mean()) < _REACTION)


def _refuse_unknown(first: Timeline, other: Timeline, lag: int, trust: Trust) -> None:
    """Raise if, without triggers, the clocks cannot say what is simultaneous."""
    names = f"{first.label} and {other.label}"
    if trust == "rough":
        raise ValueError(
            f"{names} share no triggers, and their values of meas_date differ. A "
            f"file's date is seldom as exact as a phase needs: {_CROP}. If the dates "
            f'are exact, pass align="time". {_ONE_CLOCK}'
        )
    pauses = _unshared(first.pauses, other.pauses + lag)
    end = min(first.ticks[-1], other.ticks[-1] + lag)
    if (pauses := pauses[pauses < end]).size:
        raise ValueError(
            f"One of {names} has a boundary of unknown length at "
            f"{pauses.min() / first.sfreq:g} s, and they share no triggers by which to "
            f"align what follows. Crop both to before it. {_ONE_CLOCK}"
        )


def _unshared(own: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return the pauses that only one of two recordings has."""
    is_same = np.abs(np.subtract.outer(own, others)) <= 1
    return np.r_[own[~is_same.any(axis=1)], others[~is_same.any(axis=0)]]


def _line(
    own: np.ndarray, others: np.ndarray, usual: int | None
) -> tuple[float, float]:
    """Return the drift and the offset, which are 0 and the usual unless refuted."""
    if len(own) == 1:
        return 0.0, round((own - others).item())
    drift, offset, jitter, is_kept = fit_clock(own, others, 1)
    error = jitter / (own.std() * np.sqrt(len(own)) + 1e-9)
    if abs(drift) * np.ptp(own) > 1 and 4 * error < abs(drift) <= DRIFT:
        return drift, offset
    lag = (own - others)[is_kept].mean()
    if usual is not None and abs(lag - usual) < 2 * jitter:
        return 0.0, usual
    return 0.0, round(lag)


def at_samples(raw: BaseRaw, samples: np.ndarray) -> np.ndarray:
    """Return all channels at some fractional samples, and zeros for NaN."""
    is_present = np.isfinite(samples)
    nearest = np.rint(np.where(is_present, samples, np.nanmin(samples))).astype(int)
    first, stop = int(nearest.min()), int(nearest.max()) + 1
    data = raw.get_data(None, first, stop).take(nearest - first, axis=1)
    if np.abs(samples - nearest)[is_present].max() > 1e-6:
        # Within each clean stretch, so that a NaN or a dropout does not spread.
        recording = from_mne(raw, None)
        if recording.signals.names:
            recording = without_dropouts(recording, Request())
        picks = np.flatnonzero(np.array(raw.get_channel_types()) != "stim")
        for start, stop in recording.signals.spans:
            inside = np.flatnonzero((samples >= start) & (samples <= stop - 1))
            for pick, row in zip(picks, raw.get_data(picks, start, stop), strict=True):
                places = [samples[inside] - start]
                data[pick, inside] = map_coordinates(
                    row, places, order=5, mode="mirror"
                )
    data[:, ~is_present] = 0
    return data
