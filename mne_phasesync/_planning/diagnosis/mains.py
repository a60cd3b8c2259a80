"""Find mains in the data, where the analysis would let it through."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import fdtri

from ..._compute.engine.mends import NOTCH_WIDTH
from ..._utils.artefacts import USUAL_MAINS, harmonics
from ..._utils.messages import setting
from .survey import Survey, Use

_MAINS_SHARE = 0.05  # of a filter's output
_LINE_RATIO = 3.0  # a line stands at least so far above its flanks
_FLANK_HZ = 5.0
_SUSPECT, _CERTAIN = 1e-4, 1e-7  # the chance that noise passes, in one channel and bin
_N_SUSPECTS = 4
_SHOULDER = 0.03  # of a line's height
_DRIFT = 0.004  # of the grid's frequency, as a share


def find_mains(use: Use, survey: Survey, line_freq: float | None) -> list[float]:
    """Return each mains frequency with a line that is a material share of an output."""
    found: list[float] = []
    nyquist, explained = survey.sfreq / 2, set()
    for mains in dict.fromkeys([line_freq or USUAL_MAINS[0], *USUAL_MAINS]):
        lines = [f for f in harmonics(mains, nyquist) if f <= nyquist]
        if any(_is_material(use, survey, f) for f in lines if f not in explained):
            found.append(float(mains))
            explained.update(lines)
    return found


def _is_material(use: Use, survey: Survey, line: float) -> bool:
    """Suspect a line in any channel, and then judge the worst on more of their data."""
    shares = _shares(use, survey, line, _SUSPECT)
    if shares.max() <= _MAINS_SHARE:
        return False
    use = replace(use, channels=use.channels[np.sort(shares.argsort()[-_N_SUSPECTS:])])
    return _shares(use, Survey.of(use) or survey, line, _CERTAIN).max() > _MAINS_SHARE


def choose_mains(
    found: Collection[float],
    given: list[float],
    line_freq: float | None,
    uses: Sequence[Use],
) -> Collection[float]:
    """Return what to remove, or raise if that is for the user to say."""
    if given:
        if found and set(found).isdisjoint(given) and line_freq not in given:
            raise ValueError(
                f"{setting('notch', given[0])} was asked for, but the data have their "
                f"line at {min(found):g} Hz. Pass {setting('notch', min(found))}, or "
                "leave it out."
            )
        return given
    edges = np.array([band[1:] for use in uses for band in use.passes.bands])
    for mains in found if edges.size else ():
        nearest = mains * np.maximum(np.rint(edges.mean(axis=1) / mains), 1)
        if (np.abs(edges - np.c_[nearest]) <= NOTCH_WIDTH / 2).all():
            raise ValueError(
                f"The only frequency asked for is a line at {nearest[0]:g} Hz, as from "
                "mains, which links unrelated channels. If it is a response that you "
                f"study, pass {setting('notch', False)}. To score what is left without "
                f"it, pass {setting('notch', mains)}."
            )
    return found


def _shares(use: Use, survey: Survey, line: float, level: float) -> np.ndarray:
    """Return, for each channel, a line's largest share of any filter's output."""
    spectrum, resolution = survey.spectrum, float(survey.freqs[1])
    first, last = (round(line * (1 + d) / resolution) for d in (-_DRIFT, _DRIFT))
    # The Hann window spreads a line over its neighbouring bins.
    start, stop, width = first - 1, last + 2, max(round(_FLANK_HZ / resolution), 3)
    if start < 2 or first >= spectrum.shape[1]:
        return np.zeros(len(spectrum))
    flanks = [np.s_[..., max(start - 1 - width, 0) : start - 1]]
    if stop + 1 < spectrum.shape[1]:
        flanks.append(np.s_[..., stop + 1 : stop + 1 + width])
    # The higher flank, so that the shoulder of a filter or a rhythm is no line.
    floor = np.maximum(spectrum[flanks[0]].mean(1), spectrum[flanks[-1]].mean(1))
    peak = spectrum[:, first : last + 1].max(axis=1)
    has_line = peak > _LINE_RATIO * floor
    if not has_line.any():
        return np.zeros(len(spectrum))
    levels = sum(survey.periodograms[flank].sum(axis=2) for flank in flanks) + 1e-100
    n_terms = np.sum(levels, 0) ** 2 / np.sum(levels**2, 0)  # fewer if one is loud
    has_line &= peak > floor * fdtri(2 * n_terms, 2 * n_terms * width, 1 - level)
    # A rhythm's peak has shoulders, where a line has already fallen to the floor.
    beside = [k for k in (start - 2, stop + 1) if k < spectrum.shape[1]]
    has_line &= spectrum[:, beside].mean(axis=1) < _SHOULDER * peak + 2 * floor
    has_line &= ~_is_modulated(survey, line, use.modulations)
    if not has_line.any():
        return np.zeros(len(spectrum))
    background = spectrum.copy()
    background[:, start:stop] = floor[:, np.newaxis]
    excess = (spectrum - background).sum(axis=1).clip(0) * has_line
    gains = use.passes.gains(np.r_[line, survey.freqs])
    if use.is_fitted_whole:
        gains = np.vstack([gains, np.ones(gains.shape[1])])
    passed = np.outer(gains[:, 0], excess)
    return (passed / (passed + gains[:, 1:] @ background.T + 1e-300)).max(axis=0)


def _is_modulated(survey: Survey, line: float, rates: Sequence[float]) -> np.ndarray:
    """Say in which channels a line has side bands, which mains has not."""
    offsets, spectrum = survey.freqs - line, survey.spectrum
    found = np.zeros(len(spectrum), bool)
    for rate in rates:
        sides = [np.abs(offsets - side) <= survey.freqs[1] for side in (-rate, rate)]
        if rate > 3 * survey.freqs[1] and all(side.any() for side in sides):
            floor = np.median(spectrum[:, np.abs(offsets) < 2 * rate], axis=1)
            weaker = np.min([spectrum[:, side].mean(axis=1) for side in sides], axis=0)
            found |= weaker > _LINE_RATIO * floor
    return found
