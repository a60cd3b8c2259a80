"""Find and remove the delays of channels that an amplifier sampled in turn.

Neighbouring electrodes pick up the same sources at the same moment. So the delays of
the most coherent pairs are the amplifier's, if they grow with the pairs' distance in
the list of channels, and if they are the same at all frequencies.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from mne import Info
from scipy import fft, signal

from ..._compute.engine.mends import aligned, rotated
from ..._compute.engine.signals import Signals
from ..._compute.transforms.segments import segment_spectra
from ..._inputs import Recording
from ..._inputs.channels import scalp_eeg
from ..._inputs.montage import undoing_laplacian
from ..._inputs.warning_log import WarningLog
from ..._utils.messages import advice, setting, unknown
from ..._utils.types import Delays
from ..mends import FittedDelays
from .survey import look_at

_BANDS = ((8, 16), (16, 28), (28, 40))  # Hz
_FEWEST_CHANNELS = 8
_SHARE, _FEWEST_PAIRS = 0.15, 20  # of the pairs, that are fitted
_N_SEGMENTS = 120  # of a second
# Fewer segments, and the error of a fit to those beyond which no more are read.
_GLANCES = ((4, 2.5), (16, 1.2))
_FEWEST_TERMS = 24
# The pairs' median departure from the fit, as a share of it. It may be larger if the
# fit is one sample for a sweep, which is seldom so by chance.
_CLEAR, _CLEAR_IF_USUAL = 0.3, 0.7
_AGREEMENT, _CONTRADICTION = 1.3, 2.0  # ratios between the fits of two bands
_SHORTEST, _LONGEST = 0.25, 1.2  # one sweep of all channels, in samples
_LOWEST_RATE = 100.0  # Hz, of an amplifier
_ROUNDED = 0.1  # a sweep so near to one sample, or within the fit's error, is one
_CANCELLED = 0.1  # of the channels' summed power, which is left in their sum


class Skew(NamedTuple):
    """The delays that can be removed, and whether there are any that cannot."""

    delays: FittedDelays
    is_mixed: bool  # by a reference that was taken from the delayed channels


class _Fit(NamedTuple):
    step: float  # seconds, for each place in the list
    error: float  # as a share of that
    is_coherent: bool


def find_skew(
    every: Signals, info: Info, picks: np.ndarray, freqs: np.ndarray | None = None
) -> Skew:
    """Fit each person's EEG channels. ``freqs`` are those of stored coefficients."""
    delays, is_mixed = FittedDelays(), False
    for rows in scalp_eeg(info, with_laplacian=True).values():
        is_good = np.array([every.names[k] not in info["bads"] for k in rows])
        if is_good.sum() < _FEWEST_CHANNELS or not np.isin(rows, picks).any():
            continue
        # MNE numbers the channels as they were recorded, whatever is dropped or moved.
        places = np.array([info["chs"][k]["scanno"] for k in rows])
        if len(set(places.tolist())) < len(places):
            places = rows
        places = places - places.min()
        order = np.flatnonzero(is_good)[places[is_good].argsort()]
        step, is_referenced = _step(every, rows[order], places[order], info, freqs)
        is_mixed |= bool(step) and is_referenced
        if step and not is_referenced:
            names = [every.names[k] for k in rows]
            delays.update(zip(names, (step * places).tolist(), strict=True))
    return Skew(delays, is_mixed)


def _step(
    every: Signals,
    rows: np.ndarray,
    places: np.ndarray,
    info: Info,
    freqs: np.ndarray | None,
) -> tuple[float, bool]:
    """Return the seconds for each place, or 0, and if the data have a new reference."""
    usual = 1 / ((places.max() + 1) * every.sfreq)
    # The amplifier's rate may not be the data's: they can be resampled or decimated.
    rates = np.maximum([every.sfreq, 2 * every.passband[1]], _LOWEST_RATE)
    limits = np.array([_SHORTEST / rates.max(), _LONGEST / rates.min()]) / (
        np.ptp(places) + 1
    )
    potentials = undoing_laplacian(info, rows)

    def fits(count: int, bands: Sequence[tuple[int, int]]) -> tuple[list[_Fit], bool]:
        coefs, own = _spectra(every, rows, count, freqs)
        if potentials is not None:
            coefs = np.tensordot(potentials, coefs, 1)
        total = coefs.sum(axis=0)
        is_average = (
            np.vdot(total, total).real < _CANCELLED * np.vdot(coefs, coefs).real
        )
        if is_referenced := bool(is_average or info["custom_ref_applied"]):
            coefs = np.diff(coefs, axis=0)  # which have no reference, and little delay
        return [
            _fit(coefs[..., band], own[band], places[-len(coefs) :])
            for low, high in bands
            for band in [(own >= low) & (own < high)]
            if coefs[0][:, band].size >= _FEWEST_TERMS
        ], is_referenced

    for count, hopeless in _GLANCES if freqs is None else ():
        found, _ = fits(count, [(_BANDS[1][0], _BANDS[-1][1])])
        if any(abs(f.step) < limits[0] or f.error > hopeless for f in found):
            return 0.0, False
    found, is_referenced = fits(_N_SEGMENTS, _BANDS)
    return _agreed_step(found, usual, limits), is_referenced


def _agreed_step(fits: list[_Fit], usual: float, limits: np.ndarray) -> float:
    """Return the step that two bands show clearly and no other contradicts, or 0."""

    def is_near(step: float, other: float, ratio: float) -> bool:
        return 1 / ratio < step / other < ratio

    clear = [
        f
        for f in fits
        if limits[0] < abs(f.step) < limits[1]
        and f.error
        < (_CLEAR_IF_USUAL if is_near(abs(f.step), usual, _AGREEMENT) else _CLEAR)
    ]
    if len(clear) < 2:
        return 0.0
    step, error, _ = clear[-1]  # true lags matter least in the highest band
    if not any(is_near(f.step, step, _AGREEMENT) for f in clear[:-1]) or any(
        f.is_coherent and not is_near(f.step, step, _CONTRADICTION) for f in fits
    ):
        return 0.0
    is_usual = abs(abs(step) / usual - 1) < max(error, _ROUNDED)
    return float(np.copysign(usual, step)) if is_usual else step


def _spectra(
    every: Signals, rows: np.ndarray, count: int, freqs: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return (channel, term, frequency) within the bands, and those frequencies."""
    if freqs is None:
        segments = look_at(every, rows, round(every.sfreq), count).real
        length = segments.shape[-1]
        coefs = segment_spectra(segments, signal.get_window("hann", length))
        freqs = fft.rfftfreq(length, 1 / every.sfreq)
    else:
        coefs = look_at(every, rows, 1, 4 * count)
    is_used = (freqs >= _BANDS[0][0]) & (freqs < _BANDS[-1][1])
    coefs = coefs.reshape(len(coefs), len(rows), -1, len(freqs))[..., is_used]
    return coefs.swapaxes(0, 1).reshape(len(rows), -1, is_used.sum()), freqs[is_used]


def _fit(coefs: np.ndarray, freqs: np.ndarray, places: np.ndarray) -> _Fit:
    """Take medians, since a channel with a filter of its own has its own delay."""
    rows = np.sign(coefs).reshape(len(coefs), -1)  # so that no rhythm or blink decides
    first, second = np.triu_indices(len(coefs), 1)
    means = (rows @ rows.conj().T)[first, second] / rows.shape[1]
    distances = places[second] - places[first]
    count = min(max(int(_SHARE * len(means)), _FEWEST_PAIRS), len(means))
    # A pair tells the step best if it is coherent, and far apart in the list.
    squares = np.abs(means) ** 2
    top = (squares / (1.001 - squares) * distances).argpartition(-count)[-count:]
    lags, distances = (
        np.angle(means[top] ** 2) / 2,
        distances[top],
    )  # signs are no delay
    steps = -lags / (2 * np.pi * freqs.mean() * distances)
    step = _weighted_median(steps, distances)
    error = _weighted_median(np.abs(steps - step), distances) / (abs(step) + 1e-100)
    is_coherent = np.median(np.abs(means[top])) > 5 / np.sqrt(rows.shape[1])
    return _Fit(step, error, bool(is_coherent))


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def without_delays(recording: Recording, delays: Delays) -> Recording:
    """Align the channels, by the delays that are given or else by those found."""
    assert recording.unpicked is not None
    every, info = recording.unpicked.signals, recording.unpicked.info
    freqs = recording.stored_freqs
    if delays == "auto" and info is not None:
        delays, is_mixed = find_skew(every, info, recording.unpicked.picks, freqs)
        recording = replace(recording, is_skewed=is_mixed)
    if not isinstance(delays, Mapping) or not any(delays.values()):
        return recording
    seconds = delay_of_each(delays, every.names)
    recording.warning_log.mended("delays", *delays_record(delays))
    if freqs is None:
        return recording.with_channels(aligned(every, seconds))
    return recording.with_channels(rotated(every, seconds, freqs))


def fitted_delays(warning_log: WarningLog) -> FittedDelays:
    """Return the delays that ``"auto"`` has removed."""
    record = warning_log.mends.get("delays")
    return FittedDelays(record["seconds"] if record and record["fitted"] else {})


def delay_of_each(delays: Mapping[str, float], names: list[str]) -> np.ndarray:
    """Return each channel's delay, which is 0 if none is given."""
    if not isinstance(delays, FittedDelays):
        for name in delays.keys() - set(names):
            raise ValueError(unknown("channel in delays", name, names))
    return np.array([delays.get(name, 0.0) for name in names])


def delays_record(delays: Mapping[str, float]) -> tuple[dict[str, object], str]:
    """Return what a result keeps of them, and the line for the log."""
    is_fitted = isinstance(delays, FittedDelays)
    largest = max(map(abs, delays.values()))
    message = f"Aligning channels that have delays of up to {1000 * largest:.3g} ms."
    if is_fitted:
        message = (
            f"The EEG channels were sampled in turn, over {1000 * largest:.3g} ms, and "
            f"are aligned. {setting('delays', False)} keeps them as they are."
        )
    return {"seconds": dict(delays), "fitted": is_fitted}, message


def skew_error() -> ValueError:
    """Return the error for delays that can no longer be removed."""
    remedy = advice(
        "call mne_phasesync.align_channels before that step", "use --reference"
    )
    return ValueError(
        "The EEG channels were sampled in turn, which gives false lags, and a new "
        "reference or a Laplacian has mixed them so that they cannot be aligned. Start "
        f"from the recorded data, and {remedy}. {setting('delays', False)} takes them "
        "as they are."
    )
