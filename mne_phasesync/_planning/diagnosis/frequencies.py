"""Frequencies that the data lack, and offsets or broad bands that would lock."""

import numpy as np
from scipy.special import stdtrit

from ..._compute.engine.signals import Edges, Signals
from ..._utils.messages import advice, listing
from .survey import Survey, Use, look_at

_REMOVED = 2e4  # a band is so far below what the rest of the spectrum predicts
_WEAKENED = 10.0  # or so far, if the info says that it was filtered out
_WIDEST_RATIO = 6.0  # between the edges of a narrow band
_DELTA_HZ = 5.0

# Sizes, in standard deviations of the signal.
_SLIGHT = 0.25  # an offset that is the same in every segment
_LARGE = 2.0  # one that drifts
_JUMP = 25.0  # one in a single epoch
_UNFILTERED = 0.3  # one in a signal that is taken as it is
_N_SUSPECTS, _N_SEGMENTS = 4, 48
_LEVEL = 1e-6  # the chance that a mean of zero passes for an offset


def find_removed(use: Use, survey: Survey | None) -> dict[Edges, frozenset[str]]:
    """Return the channels in which a band holds only a filter's leakage.

    Raise if that leaves nothing to score.
    """
    if not (bands := use.passes.bands):
        return {}
    lows, highs = np.array([band[1:] for band in bands]).T
    highpass, lowpass = use.signals.passband
    quarter = (highs - lows) / 4
    is_outside = (lows + quarter > 1.1 * lowpass) | (highs - quarter < highpass / 1.1)
    drops = np.full((len(use.channels), len(bands)), np.nan)
    if survey is not None:
        drops = _drops(survey, lows, highs, is_outside)
    # The info may be out of date, as for rectified EMG, so the data can overrule it.
    is_removed = (drops > _REMOVED) | (is_outside & ~(drops < _WEAKENED))
    if is_removed.any() and (~is_removed).sum(axis=0).max() < use.fewest:
        cause = "It holds almost no power, as after a filter"
        if (is_outside & is_removed).any():
            top = min(lowpass, use.signals.sfreq / 2 if survey else np.inf)
            cause = f"The data were filtered to {highpass:g}-{top:g} Hz"
        raise ValueError(
            f"The range asked for ({listing([b.label for b in bands], 4)}) has been "
            f"removed from {listing(use.names_where(is_removed.any(axis=1)), 4)}. "
            f"{cause}, so its scores would come from other frequencies that leak in. "
            "Use data from before that filter, or choose frequencies that it passed."
        )
    return {
        bands[k][1:]: frozenset(use.names_where(is_removed[:, k]))
        for k in np.flatnonzero(is_removed.any(axis=0)).tolist()
    }


def _drops(
    survey: Survey, lows: np.ndarray, highs: np.ndarray, is_outside: np.ndarray
) -> np.ndarray:
    """Return (channel, band): how far each lies below any natural spectrum.

    That is one that falls no faster than ``f^-2`` and rises no faster than ``f``, from
    the median of any half octave, or of nine bins, which a tone does not fill. It is
    NaN for bands too low to be resolved.
    """
    freqs, spectrum = survey.freqs, survey.spectrum
    first, last = np.rint([lows / freqs[1], highs / freqs[1]]).astype(int)
    middles = ((first + last) // 2).clip(1, len(freqs) - 2)
    levels = spectrum[:, middles + np.c_[[-1, 0, 1]]].max(axis=1)
    last = last.clip(max=len(freqs) - 1)
    for band in np.flatnonzero(last - first > 3):
        inside = np.sort(spectrum[:, first[band] : last[band] + 1])
        # A quarter of a band is enough to score, but only half overrules the info.
        quantile = 0.5 if is_outside[band] else 0.75
        levels[:, band] = inside[:, int(quantile * inside.shape[1])]
    expected = np.zeros_like(levels)
    if is_outside.any() or (_REMOVED * levels < np.c_[spectrum.max(axis=1)]).any():
        start = 3
        while (stop := max(round(start * 2**0.5), start + 9)) <= len(freqs):
            level = np.sort(spectrum[:, start:stop])[:, (stop - start) // 2]
            ratios = (start + stop - 1) / 2 / middles
            reach = np.where(ratios < 1, ratios**2, 1 / ratios)
            np.maximum(expected, np.outer(level, reach), out=expected)
            start = (start + stop) // 2
    return np.where(last >= 2, expected / np.maximum(levels, 1e-100), np.nan)


def refuse_broadband(use: Use, survey: Survey) -> None:
    """Raise if signals that are taken as they are have no one phase."""
    highpass, lowpass = use.signals.passband
    is_live = survey.spectrum.any(axis=1)
    running = survey.spectrum.cumsum(axis=1)
    low, high = ((running < q * running[:, -1:]).sum(axis=1) for q in (0.1, 0.9))
    is_slow = survey.freqs[high] < _DELTA_HZ
    drifts = is_slow & is_live & (low <= 2)
    is_broad = (drifts | (high > _WIDEST_RATIO * np.maximum(low, 1))) & (
        lowpass > 8 * highpass
    )
    if (is_slow & is_broad).any():
        # Delta spans three octaves. Unlike a drift, it has nothing left above it.
        above = np.array([2.0 * _DELTA_HZ]), np.array([3.0 * _DELTA_HZ])
        is_broad &= ~(is_slow & (_drops(survey, *above, np.ones(1, bool))[:, 0] > 100))
    if is_broad.any():
        raise ValueError(
            "With no band, the data are taken as already filtered, but "
            f"{listing(use.names_where(is_broad))} are not narrow-band, so their phase "
            "would follow whichever activity is largest. Give "
            + advice("bands or freqs", "--band or --freqs")
            + ", "
            "or band-pass the data first."
        )


def widest_range(use: Use, survey: Survey | None) -> float:
    """Return how far apart, in Hz, two frequencies can be that one filter passes."""
    if use.passes.bands:
        freqs = np.linspace(0, 3 * max(band.fmax for band in use.passes.bands), 2048)
        powers = use.passes.gains(freqs)
    elif survey is not None:
        spectra = survey.spectrum / (np.c_[survey.spectrum.max(axis=1)] + 1e-300)
        freqs, powers = survey.freqs, spectra.max(axis=0, keepdims=True) + 1e-300
    else:
        return 0.0
    weights = np.sqrt(powers) * (powers > 0.01 * powers.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True) + 1e-300
    variances = weights @ freqs**2 - (weights @ freqs) ** 2
    return float(np.sqrt(12 * variances.max()))  # of a flat band with the same spread


def would_step(use: Use, survey: Survey, are_mixed: bool) -> bool:
    """Say whether padding with zeros would put a step at the ends of the data."""
    signals, segments = use.signals, survey.segments
    sizes = segments.std(axis=-1).mean(axis=0)
    # A dead channel has no score of its own, but it does enter a mixture.
    counts = survey.spectrum.any(axis=1) | are_mixed
    if signals.n_trials > 1:
        firsts = signals.read(slice(0, signals.n_trials), use.channels, slice(0, 1))
        if (counts & (np.abs(firsts[..., 0]) > _JUMP * sizes)).any():
            return True
    levels = counts * np.abs(segments.mean(axis=-1)).mean(axis=0) / (sizes + 1e-100)
    suspects = levels.argsort()[-_N_SUSPECTS:]
    suspects = use.channels[suspects[levels[suspects] > _SLIGHT / 2]]
    return bool(suspects.size) and _has_offset(signals, suspects, segments.shape[-1])


def _has_offset(signals: Signals, channels: np.ndarray, length: int) -> bool:
    segments = look_at(signals, channels, length, _N_SEGMENTS)
    means, sizes = segments.mean(axis=-1), segments.std(axis=-1).mean(axis=0)
    is_clear = np.median(np.abs(means), axis=0) > _LARGE * sizes
    if (n := len(means)) > 1:
        error = means.std(axis=0, ddof=1) / np.sqrt(n) * stdtrit(n - 1, 1 - _LEVEL)
        is_clear |= np.abs(means.mean(axis=0)) > np.maximum(_SLIGHT * sizes, error)
    return bool(is_clear.any())


def would_lock(use: Use, survey: Survey) -> bool:
    """Say whether offsets would make signals that are taken as they are look locked."""
    segments = survey.segments
    has_offset = np.abs(segments.mean(axis=-1)) > _UNFILTERED * segments.std(axis=-1)
    has_offset = survey.spectrum.any(axis=1) & (has_offset.mean(axis=0) > 0.5)
    if has_offset.any() and use.signals.is_complex:
        raise ValueError(
            f"{listing(use.names_where(has_offset))} have an offset, which alone makes "
            "any two channels look locked. Band-pass the data before their Hilbert "
            "transform, or pass the real signals and a band."
        )
    return bool(has_offset.any())
