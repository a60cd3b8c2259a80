"""Find mains in the data, where the analysis would let it through."""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtri

from ..._inputs.findings import Findings
from ..._utils.mains import USUAL_MAINS, harmonics
from ..._utils.messages import listing
from ...pitfalls import MainsWarning
from .survey import Survey
from .use import Use

_MAINS_SHARE = 0.05  # of a filter's output
_LINE_RATIO = 3.0  # a line stands at least so far above its flanks
_FLANK_HZ = 5.0
_DRIFT = 0.004  # of the grid's frequency, as a share


def check_mains(
    findings: Findings, use: Use, survey: Survey, line_freq: float | None
) -> None:
    """Warn of a line that makes up a material share of a filter's output."""
    if use.is_whole_spectrum:
        return
    for mains in dict.fromkeys([line_freq or USUAL_MAINS[0], *USUAL_MAINS]):
        for line in harmonics(mains, survey.sfreq / 2):
            shares = _line_shares(use, survey, line)
            if shares is None or shares.max() <= _MAINS_SHARE:
                continue
            names = use.names_where(shares > _MAINS_SHARE)
            findings.report(
                MainsWarning,
                f"A line at {line:g} Hz, as from mains, makes up to {shares.max():.0%} "
                f"of the power that is analysed in {listing(names)}. It links channels "
                "that are unrelated, and hides other links. Remove it with "
                f"notch={mains:g} (--notch {line:g}), or choose frequencies further "
                "from it.",
            )
            return


def _line_shares(use: Use, survey: Survey, line: float) -> np.ndarray | None:
    """Return a line's largest share of any filter's output; None if there is none."""
    spectrum, resolution = survey.spectrum, float(survey.freqs[1])
    first, last = (round(line * (1 + d) / resolution) for d in (-_DRIFT, _DRIFT))
    # The Hann window spreads a line over its neighbouring bins.
    start, stop, width = first - 1, last + 2, max(round(_FLANK_HZ / resolution), 3)
    if start < 2 or first >= spectrum.shape[1]:
        return None
    flanks = [np.s_[..., max(start - 1 - width, 0) : start - 1]]
    if stop + 1 < spectrum.shape[1]:
        flanks.append(np.s_[..., stop + 1 : stop + 1 + width])
    # The higher flank, so that the shoulder of a filter or a rhythm is no line.
    floor = np.maximum(spectrum[flanks[0]].mean(1), spectrum[flanks[-1]].mean(1))
    peak = spectrum[:, first : last + 1].max(axis=1)
    has_line = peak > _LINE_RATIO * floor
    if not has_line.any():
        return None
    levels = sum(survey.periodograms[flank].sum(axis=2) for flank in flanks) + 1e-100
    n_terms = np.sum(levels, 0) ** 2 / np.sum(levels**2, 0)  # fewer if one is loud
    has_line &= peak > floor * fdtri(2 * n_terms, 2 * n_terms * width, 1 - 1e-6)
    has_line &= ~_is_modulated(survey, line, use.modulations)
    if not has_line.any():
        return None
    background = spectrum.copy()
    background[:, start:stop] = floor[:, np.newaxis]
    excess = (spectrum - background).sum(axis=1).clip(0) * has_line
    gains = use.passes.gains(np.r_[line, survey.freqs])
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
