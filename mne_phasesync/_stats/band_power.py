"""Test whether power differs where synchrony does.

A stronger rhythm stands further above the noise, and so really has a higher score.
"""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy import stats

from .._engine.held import Task, tasks_of
from .._engine.pairs import Pairs
from .._engine.workers import Workers
from .._inputs.findings import Findings
from .._planning.coefficients import in_data_units
from .._planning.plan import Plan
from .._utils.memory import Scratch
from .._utils.messages import listing
from ..pitfalls import BandPowerWarning
from .corrections import ALPHA
from .driver import Verdict

_LEVEL = 0.01  # for all the channels and bands together
_LEAST_RATIO = 1.1
_MOST_LISTED = 100  # in the record


def where_significant(verdict: Verdict, ends: np.ndarray, n_nodes: int) -> np.ndarray:
    """Say which (node, band, time) are in a significant pair."""
    mask = np.zeros((n_nodes, *verdict.pvalues.shape[2:]), bool)
    rows, *places = np.nonzero(verdict.pvalues[0] < ALPHA)
    for nodes in ends:
        mask[nodes[rows], *places] = True
    return mask


def check_band_power(
    sides: Sequence[Plan],
    pairs: Pairs,
    verdict: Verdict,
    is_paired: bool,
    workers: Workers,
) -> dict[str, object]:
    """Compare two sides' power by a t test of the trials, and return the record."""
    plan = sides[0]
    if plan.transform.by_pair or plan.sides.targets:  # a channel has no one band
        return {}
    mask = where_significant(verdict, pairs.channels[pairs.ends], len(plan.names))
    if plan.groups:
        members = np.zeros((len(plan.signals.names), len(plan.groups)), bool)
        for column, group in zip(members.T, plan.groups, strict=True):
            column[list(group.members)] = True
        mask = np.tensordot(members, mask, 1)
    channels = plan.signals.telling(np.flatnonzero(mask.any(axis=(1, 2))))
    if not channels.size:
        return {}
    first, second = (
        _log_power(each, channels, mask[channels], workers) for each in sides
    )
    with warnings.catch_warnings(action="ignore"):  # of powers that never vary
        if is_paired:
            test = stats.ttest_rel(first, second, nan_policy="omit")
        else:
            test = stats.ttest_ind(first, second, equal_var=False, nan_policy="omit")
        logs = np.nanmean(first, axis=0) - np.nanmean(second, axis=0)
    names = [plan.signals.names[k] for k in channels]
    pvalues = np.where(mask[channels].any(axis=2), test.pvalue, np.nan)
    return report_power(plan.findings, names, plan.transform.axis.freqs, logs, pvalues)


def report_power(
    findings: Findings,
    names: Sequence[str],
    freqs: np.ndarray,
    logs: np.ndarray,
    pvalues: np.ndarray,
) -> dict[str, object]:
    """Warn of the log ratios (channel, band) that are significant, and list them."""
    pvalues = pvalues * np.count_nonzero(~np.isnan(pvalues))
    places = np.argwhere((pvalues < _LEVEL) & (np.abs(logs) > np.log(_LEAST_RATIO)))
    if not places.size:
        return {}
    places = places[np.argsort(-np.abs(logs[*places.T]), kind="stable")]
    found = [
        {
            "channel": names[channel],
            "freq": float(freqs[band]),
            "ratio": float(f"{np.exp(logs[channel, band]):.3g}"),
            "pvalue": float(f"{pvalues[channel, band]:.2g}"),
        }
        for channel, band in places[:_MOST_LISTED]
    ]
    channels = list(dict.fromkeys(names[k] for k in places[:, 0]))
    factor = np.exp(abs(logs[*places[0]]))
    findings.report(
        BandPowerWarning,
        f"Where synchrony differs, so does the power of {listing(channels)}, by a "
        f"factor of up to {factor:.3g}. A stronger rhythm scores higher with "
        "the same coupling, so report both.",
    )
    return {"power": found}


def _log_power(
    plan: Plan, channels: np.ndarray, mask: np.ndarray, workers: Workers
) -> np.ndarray:
    """Return (trial, channel, band), over the times of a mask (channel, band, time)."""
    source, scratch = in_data_units(plan, channels, workers), Scratch()
    n_freqs = len(plan.transform.axis.computed)
    bands = source.members or np.c_[:n_freqs]
    weights = None
    if source.time_resolved and not plan.over_time:
        weights = np.zeros((source.n_layers, len(channels), source.n_cells), bool)
        for band, layers in enumerate(bands):
            weights[layers] |= mask[:, band]

    def powers(task: Task) -> np.ndarray:
        layers, cells = source.open(*task), slice(*task[1])
        each = (
            (np.abs(layers(k, scratch)) ** 2).sum(axis=2)
            * (1 if weights is None else weights[k, :, cells])
            for k in range(source.n_layers)
        )
        if not source.time_resolved:
            return next(each)
        return np.stack([layer.mean(axis=-1) for layer in each], -1) * (
            (cells.stop - cells.start) / source.n_cells
        )

    sums, tasks = np.zeros((source.n_trials, len(channels), n_freqs)), tasks_of(source)
    for (trials, cells), found in zip(tasks, workers.map(powers, tasks), strict=True):
        columns = slice(None) if source.time_resolved else slice(*cells)
        sums[slice(*trials), :, columns] += found
    sums = np.stack([sums[..., members].sum(axis=-1) for members in bands], axis=-1)
    return np.log(np.where(sums > 0, sums, np.nan))
