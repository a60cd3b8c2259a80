"""The scores of a few pairs against time or frequency, with their chance level."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._analyses.phase_sync import phase_sync_array
from .._compute.measures import Kind, SpectralMeasure
from .._results.access import AnyResult
from .._results.record import Record
from .._results.selection import KEEP, Frequency, Time, refuse_two_frequencies
from .._results.sync_test import SyncTest
from .._utils.figures import finish, get_axes
from ._style import (
    CURVE_SIZE,
    documented,
    finish_axes,
    frequency_positions,
    include_zero,
    mark_time_zero,
)
from ._view import Pair, View

NOISE = "white noise (95%)"
_MOST_CHANNELS, _FEWEST_CHANNELS = 16, 6
_MOST_SAMPLES = 2**25  # in all channels and epochs
_FILTERS = ("hilbert", "morlet", "stft")
_SPECTRA = ("fourier", "multitaper", "welch", "blackman_tukey")

MOST_CURVES = 10


def noise_level(
    view: View, freq: object, n_epochs: int | None, seconds: float = 0.0
) -> np.ndarray | None:
    """Return the 95th percentile of a score at each frequency that ``freq`` leaves.

    The score is the mean over ``n_epochs`` single trials, by default all, and over a
    stretch of the time axis. It is None where noise cannot stand in for the data.
    """
    if not _can_simulate(view):
        return None
    used, sfreq = view.record, view.record.sfreq
    lowest = min(f for f in [*(used.freqs or ()), *(b.fmin for b in used.bands)] if f)
    has_edges = used.mode in _FILTERS or used.over == "time"
    margin = max(2.0, 8 / lowest) if has_edges else 0.0
    if view.times is None:
        seconds = _clean_seconds(used)
    else:
        seconds += used.window or 1 / sfreq
    if not view.labels.by_epoch or n_epochs is None:
        n_epochs = view.labels.n_epochs_used
    n_times = round((seconds + 2 * margin) * sfreq)
    n_channels = min(_MOST_SAMPLES // (n_epochs * n_times), _MOST_CHANNELS)
    if n_channels < _FEWEST_CHANNELS:
        return None
    rng, scores = np.random.default_rng(0), []
    for _ in range(int(np.clip(2**16 // (n_epochs * n_times), 1, 8))):
        noise = phase_sync_array(
            rng.standard_normal((n_epochs, n_channels, n_times), np.float32),
            sfreq,
            view.method,
            tmin=round(margin * sfreq) / sfreq,
            tmax=(round(margin * sfreq) + round(seconds * sfreq) - 1) / sfreq,
            verbose="error",
            **_settings(view),
        )
        reduced = View(noise).select(freq=freq)
        scores.append(reduced.values[0, reduced.rows, :, 0])
    pooled = np.concatenate(scores)
    # One window serves all frequencies, so they have one level, and more to find it by.
    is_flat = "n_cycles" not in used.options and not used.bands
    levels = np.percentile(pooled, 95, axis=None if is_flat else 0)
    return np.broadcast_to(levels, pooled.shape[1:]) if freq is KEEP else levels.ravel()


def _can_simulate(view: View) -> bool:
    used, measure = view.record, view.record.measure
    is_unsigned = not used.is_signed or (
        measure.limits is None and measure.has_own_chance
    )
    is_as_computed = not (
        used.means or used.regions or any(step.axis == "freqs" for step in used.steps)
    )
    return bool(
        isinstance(measure, SpectralMeasure)
        and is_unsigned
        and is_as_computed
        and used.mode in _FILTERS + _SPECTRA
        and used.freqs
        # A mean of subjects has the bias of each one's trials, and not that of all.
        and not (used.derivations or used.is_combined or used.group)
        and not (used.pfa or used.groups or "tapers" in used.options)
        # Pairs that lost some epochs have fewer terms, and a higher level.
        and all(n == view.labels.n_epochs_used for n in (used.flat or {}).values())
        and not (used.over == "trials" and measure.kind is Kind.WEIGHTED)
    )


def _clean_seconds(used: Record) -> float:
    """Return how much unbroken noise has as many terms as the data had."""
    if not isinstance(used.n_segments, int):
        return float(used.duration)
    length = round(used.options["segment"] * used.sfreq)
    hop = (length - int(used.options["overlap"] * length)) * used.decim
    return float(length + (used.n_segments - 1) * hop) / used.sfreq


def _settings(view: View) -> dict[str, Any]:
    used = view.record
    settings = {name: getattr(used, name) for name in ("mode", "over", "decim")}
    if view.times is not None and used.window:
        settings |= {"window": used.window, "step": used.step}
    bands = {b.label: (b.fmin, b.fmax) for b in used.bands}
    freqs = None if used.mode == "hilbert" else used.freqs
    return settings | {"bands": bands or None, "freqs": freqs} | used.options


@documented
def plot_time_course(
    result: AnyResult,
    pair: Pair | Sequence[Pair] | None = None,
    *,
    freq: Frequency | None = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    chance: bool = True,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw scores against time, with their chance level.

    Parameters
    ----------
    result : container | SyncTest
        A result with a time axis. A test's significant stretches are thick.
    pair : tuple of str | list of them | None
        Two channel names or positions, or several such pairs. By default, up to ten
        listed pairs are drawn.

    Returns
    -------
    figure : matplotlib.figure.Figure

    See Also
    --------
    plot_conditions : Overlay several results, with intervals.

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> epochs = simulation.locked_pairs(interval=(0, 1), rng=0)
    >>> con = epochs.phase_sync("plv", bands="alpha", tmin=-0.5, tmax=1.5)
    >>> figure = viz.plot_time_course(con, [("A1", "A2"), ("B1", "B2")])
    """
    whole = timed(View(result, alpha))
    rows = rows_of(whole, pair) or [whole.row(pair)]
    view, times = whole.select(epoch, freq, KEEP, rows), np.array(whole.times)
    figure, (ax,) = get_axes(axes, figsize=CURVE_SIZE)
    draw_curves(ax, view, times, rows)
    if chance and isinstance(result, SyncTest):
        _draw_surrogates(ax, result, times, (epoch, freq, KEEP, rows))
    elif chance and (level := noise_level(whole, freq, _count(epoch))) is not None:
        ax.axhline(level[0], color="k", linestyle=":", label=NOISE)
    mark_time_zero(ax, times)
    ax.update_datalim(np.c_[times, times], updatey=False)  # even if all are NaN
    ax.set(xlabel=view.time_label, xmargin=0)
    finish_curves(ax, view)
    return finish(figure, show)


@documented
def plot_spectrum(
    result: AnyResult,
    pair: Pair | Sequence[Pair] | None = None,
    *,
    time: Time | None = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    chance: bool = True,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw scores against frequency, with their chance level.

    Parameters
    ----------
    result : container | SyncTest
        A result with several frequencies or bands. A test's significant scores are
        thick, and the maximum statistic's threshold is drawn where it applies.
    pair : tuple of str | list of them | None
        Two channel names or positions, or several such pairs. By default each pair is
        drawn if there are up to ten, and otherwise their median and quartiles.

    Returns
    -------
    figure : matplotlib.figure.Figure

    See Also
    --------
    plot_conditions : Overlay several results, with intervals.

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> epochs = simulation.locked_pairs(rng=0)
    >>> con = epochs.phase_sync("coh", mode="multitaper", fmin=3, fmax=40)
    >>> figure = viz.plot_spectrum(con, [("A1", "A2"), ("B1", "B2")])
    """
    refuse_two_frequencies((whole := View(result, alpha)).labels)
    if whole.freqs is None or len(whole.freqs) < 2:
        raise ValueError(
            "A spectrum needs several frequencies or bands. Compute the result with "
            'freqs, or with mode="welch" or "multitaper" and fmin and fmax.'
        )
    rows = rows_of(whole, pair) or whole.distinct_rows().tolist()
    view = whole.select(epoch, KEEP, time, rows)
    figure, (ax,) = get_axes(axes, figsize=CURVE_SIZE)
    x = frequency_positions(ax, view.labels)
    is_few = pair is not None or len(rows) <= MOST_CURVES
    if is_few:
        draw_curves(ax, view, x, rows, "o" if view.labels.bands else "")
    else:
        draw_quartiles(ax, view, x, "pairs")
    order, seconds = x.argsort(), whole.seconds_in(time)
    if chance and isinstance(result, SyncTest):
        _draw_surrogates(ax, result, x, (epoch, KEEP, time, rows), is_few)
        is_one_score = not seconds and (epoch is not None or len(whole.values) == 1)
        if is_one_score and alpha is not None:
            _draw_threshold(ax, result, view, alpha)
    elif (
        chance
        and (level := noise_level(whole, KEEP, _count(epoch), seconds)) is not None
    ):
        ax.plot(x[order], level[order], ":", color="k", label=NOISE)
    ax.margins(x=0)
    finish_curves(ax, view)
    return finish(figure, show)


def timed(view: View) -> View:
    """Return a view if it has a time axis."""
    refuse_two_frequencies(view.labels)
    if view.times is None:
        raise ValueError(
            "The result has no time axis. Compute it across trials, or with window."
        )
    return view


def rows_of(view: View, pair: Pair | Sequence[Pair] | None) -> list[int]:
    """Return the rows of one pair or several; by default of a few listed ones."""
    if pair is None:
        is_few = view.labels.indices is not None and len(view.rows) <= MOST_CURVES
        return view.rows.tolist() if is_few else []
    is_several = len(pair) and all(isinstance(each, list | tuple) for each in pair)
    return [view.row(each) for each in (pair if is_several else [pair])]


def draw_curves(
    ax: Axes, view: View, x: np.ndarray, rows: list[int], marker: str = ""
) -> None:
    """Draw each row along the one axis that the view has kept."""
    order = x.argsort()
    curves = view.values.reshape(len(rows), -1)[:, order]
    marker = marker or "o" * (len(x) == 1 or view.circular)
    style = "" if view.circular else "-"  # a line would join +pi to -pi
    for k, (row, values) in enumerate(zip(rows, curves, strict=True)):
        (line,) = ax.plot(
            x[order], values, marker + style, ms=3, linewidth=1, label=view.legend(row)
        )
        if view.marks is not None:
            marked = np.where(
                view.marks.reshape(curves.shape)[k, order], values, np.nan
            )
            size = 12 if marker else 3
            ax.plot(
                x[order], marked, f".{style}", color=line.get_color(), lw=3, ms=size
            )
    if view.any_marks is not None and view.any_marks.any():
        colour = line.get_color() if len(rows) == 1 else "0.3"
        key = ax.lines[-1] if len(rows) == 1 else ax.plot([], [], linewidth=3)[0]
        key.set(color=colour, label=view.criterion)


def draw_quartiles(ax: Axes, view: View, x: np.ndarray, noun: str) -> None:
    """Draw the middle half of many rows, and where any of them is significant."""
    order = x.argsort()
    curves = view.values.reshape(-1, len(x))[:, order]
    curves = curves[np.isfinite(curves).any(axis=1)]
    if view.has_pair_signs:
        curves, view.name = view.strengths(curves), view.size_name
    quartiles = np.full((3, len(x)), np.nan)
    present = np.isfinite(curves).any(axis=0)
    if present.any():
        quartiles[:, present] = np.nanpercentile(curves[:, present], [25, 50, 75], 0)
    low, median, high = quartiles
    (line,) = ax.plot(x[order], median, label=f"median of {len(curves)} {noun}")
    colour = line.get_color()
    ax.fill_between(
        x[order], low, high, color=colour, alpha=0.25, lw=0, label="quartiles"
    )
    if view.marks is not None:
        marked = view.marks.reshape(-1, len(x)).sum(axis=0) > 0
        mark_below(ax, x, marked, f"any at {view.criterion}")


def mark_below(ax: Axes, x: np.ndarray, marked: np.ndarray, label: str) -> None:
    """Draw a black bar along the x axis, where something is significant."""
    if marked.any():
        order = x.argsort()
        ax.plot(
            x[order],
            np.where(marked[order], 0.02, np.nan),
            "ks-",
            linewidth=3,
            markersize=2.2,
            transform=ax.get_xaxis_transform(),
            label=label,
        )


def finish_curves(ax: Axes, view: View) -> None:
    """Label the values, and show where they would be without synchrony."""
    if view.centre is None:
        include_zero(ax)
    ax.set_ylabel(view.label)
    finish_axes(ax)
    view.title(ax)


def _count(epoch: int | None) -> int | None:
    return None if epoch is None else 1


def _draw_surrogates(
    ax: Axes,
    test: SyncTest,
    x: np.ndarray,
    selection: tuple[object, object, object, list[int]],
    by_row: bool = True,
) -> None:
    if not test._labels.record.measure.has_own_chance:
        return
    means = View(test.chance).select(*selection).values.reshape(-1, len(x))
    if not by_row:
        if View(test.observed).has_pair_signs:
            return  # the curve is of sizes, whose mean the surrogates did not keep
        means = np.ma.median(np.ma.masked_invalid(means), 0, keepdims=True)
    order = x.argsort()
    lines = ax.plot(x[order], means.T[order], "--", color="0.4", linewidth=0.8)
    lines[0].set_label("chance (mean)")


def _draw_threshold(ax: Axes, test: SyncTest, view: View, alpha: float) -> None:
    """Draw the level that applies to the scores themselves, if there is one."""
    if (
        (record := view.record.test) is not None
        and (record.design, record.correction) == ("surrogates", "max")
        and test.statistic is None
        and view.centre is None
        and view.record.measure.has_own_chance
        and not record.overlap
        and np.isfinite(level := test.threshold(alpha))
    ):
        ax.axhline(level, color="k", linestyle=":", label="threshold")
