"""Each subject of a group as a point."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results.access import AnyResult, is_result
from .._results.labelled import LabelledScores, mean_of_present
from .._results.record_parts import Testing
from .._results.selection import KEEP, Frequency, Time
from .._results.sync_test import SyncTest
from .._utils.checks import flag, refuse_unused
from .._utils.figures import finish, get_axes
from ._designs import Rows, draw_columns, draw_design
from ._effects import (
    Effect,
    centre_of,
    cluster_number,
    described,
    effects_of,
    usable_signs,
)
from ._samples import (
    check_same_axes,
    interval_note,
    laid_out,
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
        A name for each condition or group, with a list of its subjects' results; or one
        list. The list that went into a ``test`` of a table is laid out by its effect:
        a column for each level, a colour for each group, or against a score. Its
        points allow for any other condition that a subject lacks.
    pair : tuple of str | None
        Two channel names, the seed first. The default is the mean of the pairs that
        every result has.
    test : SyncTest | None
        A test of these results. Unless you choose a pair, frequency or time, each point
        is then the subject's mean over one cluster's scores, or with no clusters over
        the strongest effect. Those were chosen for differing, so the points show how
        consistent the effect is, and overstate its size.
    cluster : int
        That cluster's row in ``test.clusters``.
    paired : bool | None
        Whether the lists hold the same subjects, whose points are then joined. The
        default is True only for the two lists of a paired ``test``.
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
    view, points, heading = _points(samples, pair, freq, time, test, cluster)
    record = None if test is None else test._labels.record.test
    counts = set(map(len, points.values()))
    is_tests_own = bool(record and record.n_results and counts == {record.n_results[0]})
    rows = (
        Rows.of(record)
        if against is None and not isinstance(results, Mapping)
        else None
    )
    if rows and not is_tests_own:
        raise ValueError("The test is of another number of results. Pass its own list.")
    is_paired = bool(is_tests_own and record and record.paired)
    is_paired = is_paired if paired is None else flag("paired", paired)
    if is_paired and len(counts) > 1:
        raise ValueError("paired=True needs the same subjects in every list.")
    if against is not None and counts != {len(against)}:
        raise ValueError(
            f"against has {len(against)} numbers, and needs one for each subject of "
            "every list."
        )
    n_columns = len(rows.cells()) if rows else len(points)
    figure, (ax,) = get_axes(axes, figsize=(max(3.6, 1.6 + 0.6 * n_columns), 3.4))
    if rows:
        draw_design(ax, points["subjects"][rows.used], rows, level)
    elif against is None:
        draw_conditions(ax, points, is_paired, level, record)
    else:
        _draw_scatter(ax, pd.Series(against), points)
    ax.set_ylabel(view.label)
    has_bars = against is None and max(counts) > 1 and not (rows and rows.scores.size)
    note = f"Bars: mean and {interval_note(level, '')}" if has_bars and level else ""
    set_title(ax, heading, note)
    return finish(figure, show)


def _points(
    samples: Mapping[str, list[LabelledScores]],
    pair: Pair | None,
    freq: Frequency | None,
    time: Time | None,
    test: SyncTest | None,
    cluster: int,
) -> tuple[View, dict[str, np.ndarray], str]:
    """Return a view for the values' name, each result's value, and what they are of."""
    if test is not None and not isinstance(test, SyncTest):
        raise TypeError(f"test must be one SyncTest, not a {type(test).__name__}.")
    if test is None or any(each is not None for each in (pair, freq, time)):
        refuse_unused("it goes with test alone", cluster=cluster != 0)
        (views, row_name), points = pair_views(samples, pair), {}
        for name, whole in views.items():
            view = whole.select(KEEP, freq, time)
            points[name] = view.values.ravel()
        return view, points, ", ".join([row_name, *view.notes, *view.earlier_means])
    clusters = test._scores.clusters
    is_lone = np.count_nonzero(usable_signs(test)) == 1
    if cluster != 0 or (clusters and len(clusters.pvalues) and not is_lone):
        effect = Effect.of_cluster(test, cluster_number(test, cluster))
        where = f"Mean over cluster {cluster}"
    else:
        effect = effects_of(test)[0][0]
        where = ", ".join(described(effect, test).values()) or "All channels"
    points = {k: in_effect(own, test, effect) for k, own in samples.items()}
    if all(np.isnan(each).all() for each in points.values()):
        raise ValueError(
            "The results have none of the test's scores. Pass the very results that "
            "were tested, after any by_region or mean."
        )
    view = View.of_labels(next(iter(samples.values()))[0].labels)
    return view, points, f"{where}, p = {effect.pvalue:.2g}"


def draw_conditions(
    ax: Axes,
    points: Mapping[str, np.ndarray],
    is_paired: bool,
    level: float | None,
    test: Testing | None = None,
) -> None:
    """Draw a column for each condition, with a point for each of a test's subjects."""
    columns = [pd.DataFrame({name: values}) for name, values in points.items()]
    table = pd.concat(columns, axis=int(is_paired), ignore_index=not is_paired)
    if test and test.rows and not test.effect and len(test.rows["used"]) == len(table):
        table = table.groupby(np.array(test.rows["subjects"])).mean()
    draw_columns(ax, table, level)
    ax.set_xticks(range(len(points)), list(map(literal, points)))
    ax.set_xlim(-0.6, len(points) - 0.4)
    finish_axes(ax)


def _draw_scatter(ax: Axes, x: pd.Series, points: Mapping[str, np.ndarray]) -> None:
    """Draw each condition's points against a number for each subject."""
    for name, values in points.items():
        label = literal(name) if len(points) > 1 else ""
        ax.plot(x.to_numpy(), values, "o", alpha=0.8, markersize=5, label=label)
    ax.set_xlabel("" if x.name is None else literal(str(x.name)))
    finish_axes(ax)


def in_effect(
    sample: list[LabelledScores], test: SyncTest, effect: Effect
) -> np.ndarray:
    """Return each result's mean over some of a test's scores."""
    check_same_axes(sample[0], test)
    labels, rows = test._labels, effect.rows
    own = Effect(effect.pvalue, effect.signs[rows])
    centre = centre_of(sample[0].record)
    means = (mean_of_present(laid_out(each, labels, rows), 0)[0] for each in sample)
    return np.array([own.mean(values, centre) for values in means])
