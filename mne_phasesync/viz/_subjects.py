"""Each subject of a group as a point."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results.access import AnyResult, is_result
from .._results.labelled import LabelledScores, mean_of_present
from .._results.selection import KEEP, Frequency, Time
from .._results.sync_test import SyncTest
from .._utils.checks import flag, refuse_unused
from .._utils.figures import finish, get_axes
from ._effects import Effect, centre_of, cluster_number
from ._samples import (
    check_same_axes,
    interval_note,
    laid_out,
    mean_and_limits,
    pair_views,
    scores_by_condition,
)
from ._style import documented, finish_axes
from ._view import Pair, View, literal, set_title


@documented
def plot_subjects(
    results: Mapping[str, Sequence[AnyResult]] | Sequence[AnyResult],
    pair: Pair | None = None,
    *,
    freq: Frequency | None = None,
    time: Time | None = None,
    test: SyncTest | None = None,
    cluster: int = 0,
    paired: bool | None = None,
    against: Sequence[float] | np.ndarray | pd.Series | None = None,
    level: float | None = 0.95,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw each subject's score as a point, with the group's mean and its interval.

    Parameters
    ----------
    results : dict | list
        A name for each condition or group, with a list of its subjects' containers; or
        one such list.
    pair : tuple of str | None
        Two channel names, the seed first. The default is the mean of the pairs that
        every result has.
    test : SyncTest | None
        A cluster test of these results. Each point is then the subject's mean over one
        cluster's scores. Those were chosen for differing, so the points show how
        consistent the effect is, and overstate its size.
    cluster : int
        That cluster's row in ``test.clusters``.
    paired : bool | None
        Whether the lists hold the same subjects, whose points are then joined. The
        default is as in the ``test``, and otherwise False.
    against : array-like | pandas.Series | None
        A number for each subject of every list, such as the age, for the x axis. A
        Series gives the axis its name.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> def subject(lag, seed):
    ...     epochs = simulation.locked_pairs((lag,), n_epochs=10, rng=seed)
    ...     return epochs.phase_sync("splv", bands="alpha")
    >>> task = [subject(1.0, seed) for seed in range(8)]
    >>> rest = [subject(None, seed) for seed in range(8, 16)]
    >>> figure = viz.plot_subjects({"rest": rest, "task": task}, paired=True)
    """
    named = results if isinstance(results, Mapping) else {"subjects": results}
    if any(map(is_result, named.values())):
        raise TypeError("Each condition needs a list, with a result for each subject.")
    samples = scores_by_condition(named)
    if test is None:
        refuse_unused("it goes with test", cluster=cluster != 0)
        (views, row_name), points = pair_views(samples, pair), {}
        for name, whole in views.items():
            view = whole.select(KEEP, freq, time)
            points[name] = view.values.ravel()
        heading = ", ".join([row_name, *view.notes, *view.earlier_means])
    else:
        chosen = {"pair": pair, "freq": freq, "time": time}
        refuse_unused(
            "the cluster says which scores are averaged",
            **{name: value is not None for name, value in chosen.items()},
        )
        effect = Effect.of_cluster(test, cluster_number(test, cluster))
        points = {k: _in_cluster(own, test, effect) for k, own in samples.items()}
        first = next(iter(samples.values()))[0]
        view = View.of_labels(first.labels)
        heading = f"Mean over cluster {cluster}, p = {effect.pvalue:.2g}"
        if paired is None:
            paired = bool((record := test._labels.record.test) and record.paired)
    is_paired = paired is not None and flag("paired", paired)
    counts = set(map(len, points.values()))
    if is_paired and len(counts) > 1:
        raise ValueError("paired=True needs the same subjects in every list.")
    if against is not None and counts != {len(against)}:
        raise ValueError(
            f"against has {len(against)} numbers, and needs one for each subject of "
            "every list."
        )
    figure, (ax,) = get_axes(axes, figsize=(3.6, 3.4))
    if against is None:
        draw_columns(ax, points, is_paired, level)
    else:
        draw_scatter(ax, pd.Series(against), points)
    ax.set_ylabel(view.label)
    has_bars = against is None and level is not None and max(counts) > 1
    set_title(
        ax,
        heading,
        f"Bars: mean and {interval_note(level, '')}" if has_bars and level else "",
    )
    return finish(figure, show)


def draw_columns(
    ax: Axes, points: Mapping[str, np.ndarray], is_paired: bool, level: float | None
) -> None:
    """Draw a column of points for each condition, with its mean beside it."""
    places = [
        k + np.linspace(-0.1, 0.1, len(values))
        for k, values in enumerate(points.values())
    ]
    if is_paired:
        ax.plot(places, list(points.values()), color="0.75", linewidth=0.8)
    for k, (x, values) in enumerate(zip(places, points.values(), strict=True)):
        ax.plot(x, values, "o", color=f"C{k}", alpha=0.8, markersize=5)
        mean, limits = mean_and_limits(values, level)
        beside = k + (-0.25 if k < (len(points) - 1) / 2 else 0.25)
        ax.plot(beside, mean, "k_", markersize=10, markeredgewidth=2)
        if limits is not None:
            ax.vlines(beside, limits[0], limits[1], "k", linewidth=1)
    ax.set_xticks(range(len(points)), list(map(literal, points)))
    ax.set_xlim(-0.6, len(points) - 0.4)
    finish_axes(ax)


def draw_scatter(ax: Axes, x: pd.Series, points: Mapping[str, np.ndarray]) -> None:
    """Draw each condition's points against a number for each subject."""
    for name, values in points.items():
        label = literal(name) if len(points) > 1 else ""
        ax.plot(x.to_numpy(), values, "o", alpha=0.8, markersize=5, label=label)
    ax.set_xlabel("" if x.name is None else literal(str(x.name)))
    finish_axes(ax)


def _in_cluster(
    sample: list[LabelledScores], test: SyncTest, effect: Effect
) -> np.ndarray:
    check_same_axes(sample[0], test)
    labels, rows = test._labels, effect.rows
    own = Effect(effect.pvalue, effect.signs[rows])
    centre = centre_of(sample[0].record)
    means = (mean_of_present(laid_out(each, labels, rows), 0)[0] for each in sample)
    return np.array([own.mean(values, centre) for values in means])
