"""Several conditions or groups on one pair of axes."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results.access import is_result, scores_of
from .._results.protocol import ConnectivityContainer
from .._results.selection import KEEP, Frequency, Time
from .._results.sync_test import SyncTest
from .._utils.figures import finish, get_axes
from .._utils.messages import unknown
from ._curves import mark_below
from ._samples import (
    Conditions,
    check_same_axes,
    dodge,
    draw_mean,
    draw_points,
    interval_note,
    mean_and_limits,
    pair_views,
    scores_by_condition,
)
from ._style import (
    CURVE_SIZE,
    documented,
    finish_axes,
    frequency_positions,
    mark_time_zero,
)
from ._view import Pair, View, literal, set_title

_Selection = tuple[object, object]  # of the frequencies and the times


@documented
def plot_conditions(
    results: Conditions,
    pair: Pair | None = None,
    *,
    freq: Frequency | None = None,
    time: Time | None = None,
    level: float | None = 0.95,
    intervals: Mapping[str, Sequence[ConnectivityContainer]] | None = None,
    test: SyncTest | None = None,
    alpha: float = 0.05,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Overlay conditions or groups, each with its confidence interval.

    The x axis is time, or else frequency, or else the bands. Choosing a ``time``
    therefore gives a spectrum.

    Parameters
    ----------
    results : dict
        A name for each condition, with its container or a list of its subjects'
        containers. The interval is Student's, across the subjects or across one
        result's single trials. Intervals that overlap do not show that there is no
        difference, least of all in a paired design: pass the ``test``.
    pair : tuple of str | None
        Two channel names, the seed first. The default is the mean of the pairs that
        every result has.
    intervals : dict | None
        For scores across trials, which have no sample to take one from: what
        :func:`~mne_phasesync.phase_sync_interval` returns for each condition. The
        ends are averaged like the scores, which errs on the wide side.
    test : SyncTest | None
        A comparison of the conditions. A black bar marks where it is significant for
        the pair, or with no ``pair`` for any.
    alpha : float
        The level of that test.

    Returns
    -------
    figure : matplotlib.figure.Figure

    See Also
    --------
    plot_subjects

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> task = simulation.locked_pairs(interval=(0, 1), rng=0)
    >>> rest = simulation.locked_pairs((None, None), rng=1)
    >>> call = dict(method="splv", bands="alpha", window=0.6)
    >>> results = {"task": task.phase_sync(**call), "rest": rest.phase_sync(**call)}
    >>> figure = viz.plot_conditions(results, ("A1", "A2"))
    """
    samples = scores_by_condition(results)
    for name in set(intervals or ()) - set(results):
        raise ValueError(unknown("condition in intervals", name, map(str, results)))
    single = [str(key) for key, sample in results.items() if is_result(sample)]
    (views, row_name), notes = pair_views(samples, pair, single), set()
    figure, (ax,) = get_axes(axes, figsize=CURVE_SIZE)
    for k, (key, sample) in enumerate(results.items()):
        whole = views[str(key)]
        along, selection = _x_axis(whole, freq, time)
        view = whole.select(KEEP, *selection)
        values = view.values.reshape(len(view.values), -1)
        mean, limits = mean_and_limits(values, level)
        units = "across trials" if is_result(sample) else "across subjects"
        if intervals and key in intervals:
            limits, own_level = _limits(intervals[key], pair, selection, mean.shape)
            notes.add(interval_note(own_level, "by the jackknife"))
        elif limits is not None and level is not None:
            notes.add(interval_note(level, units))
        n_units = np.isfinite(values).any(axis=1).sum()
        name = f"{key} (n = {n_units})" if len(values) > 1 else str(key)
        x = _positions(ax, whole, along, k, key)
        if along == "time" or (along == "freq" and whole.has_spectrum):
            draw_mean(ax, x, mean, limits, name)
        else:
            shift = dodge(k, len(results)) if along else 0
            draw_points(ax, x + shift, mean, limits, name)
    lines = [", ".join([row_name, *view.notes, *view.earlier_means]), *sorted(notes)]
    if test is not None:
        check_same_axes(samples[str(key)][0], test)
        x = x if along else np.array([(len(results) - 1) / 2])
        lines += _mark(ax, View(test, alpha), pair, selection, x)
    if along == "time":
        mark_time_zero(ax, x)
    ax.set_ylabel(view.label)
    finish_axes(ax)
    set_title(ax, *lines)
    return finish(figure, show)


def _x_axis(view: View, freq: object, time: object) -> tuple[str, _Selection]:
    if view.has_times and time is None:
        return "time", (freq, KEEP)
    if view.values.shape[2] > 1 and freq is None:
        return "freq", (KEEP, time)
    return "", (freq, time)


def _positions(ax: Axes, view: View, along: str, k: int, name: str) -> np.ndarray:
    if along == "freq":
        return frequency_positions(ax, view.labels)
    if along == "time":
        ax.set_xlabel(view.time_label)
        return np.array(view.times)
    names = [each.get_text() for each in ax.get_xticklabels()][:k]
    ax.set_xticks(range(k + 1), [*names, literal(str(name))])
    ax.set_xlim(-0.5, k + 0.5)
    return np.array([k])


def _limits(
    ends: Sequence[ConnectivityContainer],
    pair: Pair | None,
    selection: _Selection,
    shape: tuple[int, ...],
) -> tuple[np.ndarray, float]:
    """Return the ends of a ready-made interval, and its level."""
    if len(ends) != 2 or not all(
        is_result(end) and scores_of(end).record.quantity == step
        for end, step in zip(ends, ("low", "high"), strict=True)
    ):
        raise ValueError("intervals must hold what phase_sync_interval returns.")
    views = [View(end) for end in ends]
    if pair is None and len(views[0].distinct_rows()) > 1:
        raise ValueError("A ready-made interval is that of one pair. Choose the pair.")
    limits = np.array(
        [v.select(None, *selection, [v.row(pair)]).values.ravel() for v in views]
    )
    if limits.shape[1:] != shape:
        raise ValueError(
            "The intervals and the results have different frequencies or times. "
            "Compute them with the same arguments."
        )
    assert views[0].record.interval is not None
    return limits, views[0].record.interval.level


def _mark(
    ax: Axes, test: View, pair: Pair | None, selection: _Selection, x: np.ndarray
) -> list[str]:
    """Draw where a test is significant, and return any lines for the title."""
    rows = test.rows if pair is None else [test.row(pair)]
    marks = test.select(None, *selection, rows).marks
    assert marks is not None
    is_any = pair is None and len(test.distinct_rows()) > 1
    marked = marks.reshape(len(rows), -1).sum(axis=0) > 0
    mark_below(ax, x, marked, f"{'any pair at ' * is_any}{test.criterion}")
    return [] if marked.any() else ["No significant difference", f"({test.criterion})"]
