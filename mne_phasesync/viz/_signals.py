"""One channel's robust phase, or its intrinsic modes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analyses.modes import IntrinsicModes
from .._analyses.robust.result import RobustPhase
from .._inputs.channels import pick_listed
from .._results.labelled import Labels, wrapped
from .._results.reduction import Range
from .._utils.checks import epoch_number
from .._utils.figures import finish, get_axes
from .._utils.types import Channel
from ._style import mark_time_zero


def _unit(labels: Labels, channel: int) -> tuple[float, str]:
    sensors = labels.origin.sensors
    return sensors.unit(channel) if sensors else (1.0, "data units")


def plot_modes(
    result: IntrinsicModes, channel: Channel, epoch: int, axes: Axes | None, show: bool
) -> Figure:
    """Draw one signal above its modes and its residue, all on one scale."""
    labels, times = result._labels, result.times
    epoch = epoch_number(epoch, labels.n_epochs_used)
    (row,) = pick_listed(labels.names, [channel])
    place = (epoch, row) if labels.by_epoch else (row,)
    freqs, residue = result.freqs[place], result.residue[place]
    modes = result.modes[place][~np.isnan(freqs)]
    traces = np.array([modes.sum(axis=0) + residue, *modes, residue])
    traces -= np.nanmean(traces, axis=1, keepdims=True)
    spacing = 2 * np.nanpercentile(np.abs(traces[0]), 99) or 1
    levels, (factor, unit) = -spacing * np.arange(len(traces)), _unit(labels, row)

    figure, (ax,) = get_axes(axes, figsize=(8, 6))
    for k, (trace, level) in enumerate(zip(traces, levels, strict=True)):
        ax.plot(times, trace + level, color="C0" if k else "k", linewidth=0.7)
    mark_time_zero(ax, times)
    names = [f"{k + 1}: {freqs[k]:.3g} Hz" for k in range(len(modes))]
    ax.set_yticks(levels, ["Signal", *names, "Residue"])
    ax.set(xlabel="Time (s)", xlim=times[[0, -1]])
    ax.set_ylabel(f"Intrinsic mode, {spacing * factor:.3g} {unit} apart")
    title = labels.names[row] + (f", epoch {epoch}" if labels.by_epoch else "")
    ax.set_title(title, parse_math=False)
    return finish(figure, show)


def plot_estimates(
    result: RobustPhase,
    name: Channel,
    epoch: int,
    limits: Range,
    pfa: float | None,
    axes: Any,
    show: bool,
) -> Figure:
    """Draw one epoch and channel's signal, envelope, phase and frequency."""
    signals, band, times = result._signals, result._band, result.times
    arrays = result._estimates() | {"signal": result._data}
    if pfa is not None:
        arrays["reliable"] = result.reliable(pfa).reshape(result._data.shape)
    epoch = epoch_number(epoch, signals.n_trials)
    channel = pick_listed(signals.names, name)[0]
    tmin, tmax = (
        end if given is None else given
        for given, end in zip(limits, times[[0, -1]], strict=True)
    )
    shown = (times >= tmin) & (times <= tmax)
    if shown.sum() < 2:
        raise ValueError(f"Choose tmin < tmax from {times[0]:g} to {times[-1]:g} s.")
    times, rows = times[shown], {k: a[epoch, channel, shown] for k, a in arrays.items()}
    factor, unit = _unit(result._labels, channel)
    for name in ("signal", "envelope", "envelope_std"):
        rows[name] = rows[name] * factor
    centre, width = (band.fmin + band.fmax) / 2, band.fmax - band.fmin
    present = ~np.isnan(rows["phase"])
    filtered = rows["envelope"] * np.cos(rows["phase"])
    rest = wrapped(rows["phase"] - 2 * np.pi * centre * times)
    rows["phase"][present] = np.unwrap(rest[present])
    figure, axes = get_axes(axes, (4, 1), figsize=(7, 6), sharex=True)
    axes[0].plot(times, rows["signal"], color="k", linewidth=0.5)
    axes[0].set_title(f"{signals.names[channel]}, {band.label}", parse_math=False)
    axes[1].plot(times, filtered, color="0.5", linewidth=0.4)
    for ax, name in zip(axes[1:], ("envelope", "phase", "frequency"), strict=True):
        mean, std = rows[name], rows[f"{name}_std"]
        ax.fill_between(
            times, mean - std, mean + std, color="C1", lw=0, label="± spread"
        )
        ax.plot(times, mean, color="C0", linewidth=0.8)
    labels = (
        f"Signal\n({unit})",
        f"Envelope\n({unit})",
        f"Phase less\n{centre:g} Hz (rad)",
        "Frequency\n(Hz)",
    )
    for ax, label in zip(axes, labels, strict=True):
        ax.set(ylabel=label, xlim=times[[0, -1]])
        mark_time_zero(ax, times)
        if "reliable" in rows:
            style = {"color": "0.88", "lw": 0, "zorder": 0, "label": "not reliable"}
            place = {"where": ~rows["reliable"], "transform": ax.get_xaxis_transform()}
            ax.fill_between(times, 0, 1, **place, **style)
    axes[3].set(xlabel="Time (s)", ylim=(band.fmin - width, band.fmax + width))
    axes[1].legend(loc="lower right", ncols=2, fontsize="small")
    return finish(figure, show)
