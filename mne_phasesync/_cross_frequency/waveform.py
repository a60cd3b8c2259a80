"""Warn of a rhythm that is no sinusoid, whose harmonics look like coupling."""

import math

import numpy as np

from .._planning.samples import SamplePlan
from .._stats.corrections import ALPHA
from .._stats.driver import Verdict
from .._utils.messages import listing
from ..pitfalls import WaveformWarning
from .comodulogram import Row
from .pac_run import Comodulograms

_HARMONIC = 3  # the lowest that an amplitude band, with its side bands, must hold
_BLOCK_SECONDS = 1.0  # taken as independent
_FALSE_ALARM = 0.001  # in any pair
_WEAKEST = 0.1  # phase locking value that could give a visible coupling


def check_waveforms(
    plan: SamplePlan, maps: Comodulograms, rows: list[Row], verdict: Verdict | None
) -> None:
    """Look at each pair's peak, or in a test at its most significant score."""
    strengths = maps.scores[0]
    if verdict is not None:
        strengths = np.where(verdict.pvalues < ALPHA, np.abs(verdict.zscores), np.nan)
    by_row = np.fmax.reduce(strengths.reshape(*strengths.shape[:2], -1), axis=2)
    if np.isnan(by_row).all():
        return
    least, found = math.log(len(by_row) / _FALSE_ALARM), []
    for number, _, spectra in maps.spectra():
        if np.isnan(by_row[number]).all():
            continue
        row = rows[int(np.nanargmax(by_row[number]))]
        length = max(round(_BLOCK_SECONDS * plan.signals.sfreq / row.step), 1)
        total, squares, count = 0j, 0.0, 0
        for phasors in spectra.harmonic_locking(row, _HARMONIC):
            sums = np.add.reduceat(phasors, range(0, phasors.shape[1], length), axis=1)
            total, squares = total + sums.sum(), squares + np.vdot(sums, sums).real
            count += phasors.size
        # Rayleigh's test of the blocks.
        if abs(total) ** 2 > least * squares and abs(total) > _WEAKEST * count:
            name = plan.signals.names[plan.listed()[number][0]]
            found.append(f"{name} at {(row.phase.low + row.phase.high) / 2:g} Hz")
    if found:
        plan.recording.findings.report(
            WaveformWarning,
            f"The rhythm is no sinusoid in {listing(list(dict.fromkeys(found)))}: its "
            "third harmonic is locked to its phase. Such a wave shows coupling with no "
            "second rhythm, so look at its shape before you read the scores.",
        )
