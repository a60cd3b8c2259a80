"""The plot that suits a result."""

import inspect
from collections.abc import Callable, Mapping

from matplotlib.figure import Figure

from .._inputs.channels import person_of
from .._results.access import AnyResult, is_result
from .._results.base import SignalResult
from .._utils.messages import unknown
from ._anatomy import placed_sensors
from ._brain import has_geometry, plot_glass_brain
from ._channelwise import plot_channels
from ._conditions import plot_conditions
from ._curves import MOST_CURVES, plot_spectrum, plot_time_course, rows_of
from ._images import plot_comodulogram, plot_time_frequency, plot_trials
from ._lags import plot_phase_differences
from ._matrix import MOST_NAMED, plot_matrix, plot_pairs
from ._samples import Conditions
from ._scalp import plot_scalp, plot_seed_topomap
from ._summary import plot_summary
from ._view import Pair, View

Plot = Callable[..., Figure]


def plot(
    result: AnyResult | Conditions, pair: Pair | None = None, **options: object
) -> Figure:
    """Draw a result in the plot that suits it.

    Parameters
    ----------
    result : result | dict
        Any result, or a dict of conditions as for :func:`plot_conditions`. One of the
        package's own classes is drawn by its ``plot`` method.
    pair : tuple of str | list of them | None
        Two channel names or positions, or several such pairs, to draw them alone.
    **options
        They go to the chosen plot. Choosing a ``freq`` or a ``time`` takes that axis
        away, and so changes which plot that is.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Notes
    -----
    ======================= ===================== ====================================
    Pairs                   Axes that are left    Plot
    ======================= ===================== ====================================
    one                     times and frequencies :func:`plot_time_frequency`
    one                     times and trials      :func:`plot_trials`
    one, of ``"lag"``       trials or times       :func:`plot_phase_differences`
    up to ten               times                 :func:`plot_time_course`
    up to ten               frequencies           :func:`plot_spectrum`
    up to ten               none                  :func:`plot_pairs`
    many, or a ``cluster``  times or frequencies  :func:`plot_summary`
    many, of regions        none                  :func:`plot_glass_brain`
    many, of two people     none                  :func:`plot_scalp`
    of over 32 sensors      none                  :func:`plot_scalp`
    many, from a ``seed``   any                   :func:`plot_seed_topomap`
    many                    none                  :func:`plot_matrix`
    ======================= ===================== ====================================

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> epochs = simulation.locked_pairs(interval=(0, 1), rng=0)
    >>> con = epochs.phase_sync("plv", freqs=range(6, 15), n_cycles=5, decim=10)
    >>> figure = viz.plot(con)
    >>> figure = viz.plot(con, ("A1", "A2"), freq=10)
    """
    given = options if pair is None else {"pair": pair} | options
    if isinstance(result, SignalResult):
        return result.plot(**given)  # type: ignore[arg-type]
    function = _plot_for(result, given)
    if function is plot_pairs and pair is not None:
        raise ValueError(
            "With no times or frequencies left, a pair has a single score. Leave pair "
            "out to see it among the others, or use to_data_frame."
        )
    names = list(inspect.signature(function).parameters)[1:]
    for name in given.keys() - names:
        raise TypeError(
            f"This result is drawn by {function.__name__}. "
            f"{unknown('argument', name, names)}"
        )
    return function(result, **given)


def _plot_for(result: object, options: Mapping[str, object]) -> Plot:
    if isinstance(result, Mapping):
        return plot_conditions
    if is_result(result):
        return _of_scores(View(result), options)
    raise TypeError(
        f"plot takes one result, not a {type(result).__name__}. Draw each of a list by "
        "itself, or overlay them as a dict with a name for each."
    )


def _of_scores(view: View, options: Mapping[str, object]) -> Plot:
    if view.labels.f2 is not None:
        return plot_comodulogram
    if view.record.rows != "pairs":
        return plot_channels
    for name, function in (
        ("cluster", plot_summary),
        ("seed", plot_seed_topomap),
        ("src", plot_glass_brain),
        ("info", plot_scalp),
    ):
        if options.get(name) is not None:
            return function
    has_times = view.has_times and options.get("time") is None
    has_freqs = view.values.shape[2] > 1 and options.get("freq") is None
    has_trials = len(view.values) > 1 and options.get("epoch") is None
    n_pairs = len(rows_of(view, options.get("pair"))) or len(view.distinct_rows())  # type: ignore[arg-type]
    is_listed = "pair" in options or view.labels.indices is not None or n_pairs == 1
    if n_pairs == 1 and view.circular and (has_trials or has_times):
        return plot_phase_differences
    if n_pairs == 1 and has_times and (has_freqs or has_trials):
        return plot_time_frequency if has_freqs else plot_trials
    if "pair" in options or n_pairs <= MOST_CURVES:
        if has_times and is_listed and not (has_freqs and "pair" not in options):
            return plot_time_course
        if has_freqs and not has_times:
            return plot_spectrum
        if is_listed and not has_times:
            return plot_pairs
    return _of_many_pairs(view, has_times or has_freqs, "axes" in options)


def _of_many_pairs(view: View, has_axes: bool, is_one_panel: bool) -> Plot:
    sources = view.record.sources
    if sources and not sources.regions:  # which asks for the source space
        return plot_glass_brain
    if has_axes and not is_one_panel:
        return plot_summary
    if has_geometry(view.labels) and not is_one_panel:
        return plot_glass_brain
    is_large = len(view.names) > MOST_NAMED or all(map(person_of, view.names))
    sensors = view.labels.origin.sensors
    is_placed = sensors is not None and all(c["loc"] for c in sensors.channels)
    if is_large and is_placed and placed_sensors(view.labels) is not None:
        return plot_scalp
    return plot_matrix
