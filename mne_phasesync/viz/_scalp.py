"""Scores on the scalp, seen from above."""

from collections import Counter
from collections.abc import Iterable, Sequence

import mne
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from .._inputs.channels import person_of, without_person
from .._results.access import AnyResult, get_info
from .._results.labelled import mean_of_present
from .._results.selection import Frequency, Time
from .._utils.figures import finish, get_axes
from .._utils.messages import bare_name, listing, warn
from ._anatomy import ON_THE_HEAD, head_map, is_placed, picked, placed_sensors
from ._lines import Lines
from ._style import documented
from ._view import Limits, View, literal, short_name

_MOST_NAMED = 12
_MOST_COVERED = 0.12  # of the picture, by names
_FEWEST_FOR_WHOLE_HEAD = 16  # sensors from which a map may be extrapolated
_SPACING = 1.08  # of two heads, in their widths


@documented
def plot_scalp(
    result: AnyResult,
    info: mne.Info | None = None,
    *,
    n_lines: int | None = 50,
    freq: Frequency | None = None,
    time: Time | None = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    vlim: Limits = (None, None),
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw the strongest pairs between the sensors, with a head for each person.

    Parameters
    ----------
    result : container | SyncTest
        A result of sensors. People are told apart by the names that
        :func:`~mne_phasesync.join_people` gives. Lines are chosen as in
        :func:`plot_circle`, and the ends of the strongest are named. Each region of
        ``by_region`` is tied to its sensors, and its own score is a disc.
    info : mne.Info | None
        The channels' positions, matched by name. The default is the result's own.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> epochs, _, _ = simulation.coupled_dipoles(n_epochs=20, rng=0)
    >>> con = epochs.phase_sync("wpli", bands="alpha", decim=10)
    >>> figure = viz.plot_scalp(con, n_lines=20)
    """
    lines = Lines.of(View(result, alpha).select(epoch, freq, time), n_lines, vlim)
    info = _sensors(result, lines.view) if info is None else info
    is_wide = len(set(map(person_of, lines.view.names))) > 1
    placed = picked(info, list(_channels(lines.view, lines.view.paired_nodes, info)))
    figure, (ax,) = get_axes(axes, figsize=(7.0, 3.8) if is_wide else (5.2, 4.4))
    draw_scalp(ax, lines, placed)
    lines.explain(ax)
    return finish(figure, show)


@documented
def plot_seed_topomap(
    result: AnyResult,
    info: mne.Info | None = None,
    seed: str | int | None = None,
    *,
    freq: Frequency | None = None,
    time: Time | None = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    vlim: Limits = (None, None),
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Map one seed's scores over the scalp.

    Parameters
    ----------
    result : container | SyncTest
        A result of sensors. A test's significant targets get a white dot. Of two
        people, the map is of the one who is not the seed's.
    info : mne.Info | None
        The channels' positions, matched by name. The default is the result's own. The
        EEG or MEG targets must be of one type, and others, such as EMG, are left out.
    seed : str | int
        Its name or position. It is drawn as a star, and its own value is interpolated.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> epochs, _, _ = simulation.coupled_dipoles(n_epochs=20, rng=0)
    >>> con = epochs.phase_sync("plv", bands="alpha", decim=10)
    >>> figure = viz.plot_seed_topomap(con, seed="C3")
    """
    view = View(result, alpha).select(epoch, freq, time)
    view.labels.refuse_without_pairs("This plot")
    if seed is None:
        raise TypeError(f"Name the seed, as in seed={view.names[view.seeds[0]]!r}.")
    info = _sensors(result, view) if info is None else info
    origin = view.channel(seed)
    values, name = view.matrix(view.values)[origin], view.names[origin]
    targets = np.flatnonzero(np.isfinite(values) & (np.arange(len(values)) != origin))
    others = [k for k in targets if person_of(view.names[k]) != person_of(name)]
    is_across = bool(person_of(name) and others)
    if is_across:
        partner = person_of(view.names[others[0]])
        targets = np.array([k for k in others if person_of(view.names[k]) == partner])
    kinds = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    on_head = [k for k in targets if kinds.get(view.names[k], "eeg") in ON_THE_HEAD]
    targets = np.array(on_head, int) if on_head else targets
    names = list(channels := _channels(view, targets, info))
    targets = np.array(list(channels.values()), int)
    if len(targets) < 3:
        raise ValueError(
            f"A map needs scores from the seed {name!r} to at least 3 targets."
        )
    if view.circular:
        raise ValueError(
            'Angles cannot be interpolated. Map "imcoh", or use plot_scalp.'
        )
    placed, (cmap, norm) = picked(info, names), view.colours(values[targets], vlim)
    marks = None
    if view.marks is not None:
        marks = view.any_marks = view.matrix(view.marks, False)[origin, targets]
    figure, (ax,) = get_axes(axes, figsize=(5.2, 4.2))
    image, _ = mne.viz.plot_topomap(
        values[targets],
        placed,
        mask=marks,
        cmap=cmap,
        vlim=(norm.vmin, norm.vmax),
        contours=0,
        extrapolate="auto" if len(names) >= _FEWEST_FOR_WHOLE_HEAD else "local",
        axes=ax,
        show=False,
    )
    if is_placed(info, name) and not is_across:
        points, _ = head_map(picked(info, [*names, name]))
        ax.plot(*points[-1], "r*", markersize=13)
    view.colour_bar(image, ax, shrink=0.8)
    whose = f" to {partner}" if is_across else ""
    view.title(ax, f"From {short_name(name)}{whose}", marked_by="White: {}")
    return finish(figure, show)


def draw_scalp(ax: Axes, lines: Lines, info: mne.Info) -> None:
    """Draw the heads, their sensors and the lines."""
    view = lines.view
    names = list(_channels(view, view.paired_nodes, info))
    heads = np.array(_heads(picked(info, names)))
    points, left = np.full((len(names), 2), np.nan), 0.0
    for head in dict.fromkeys(heads.tolist()):
        own = np.flatnonzero(heads == head)
        points[own], outlines = head_map(picked(info, [names[k] for k in own]))
        reach = np.abs(np.concatenate([points[own], *outlines])).max(axis=0)
        shift = left and left + reach[0] * _SPACING
        points[own, 0] += shift
        for outline in outlines:
            ax.plot(outline[:, 0] + shift, outline[:, 1], color="0.3", linewidth=0.8)
        if head:
            ax.text(shift, -1.04 * reach[1], literal(head), ha="center", va="top")
        left = shift + reach[0] * _SPACING
    size = 9 if len(names) <= 32 else 4 if len(names) <= 128 else 1.5
    ax.scatter(points[:, 0], points[:, 1], s=size, c="0.25", linewidths=0, zorder=3)
    nodes = np.full((len(view.names), 2), np.nan)
    for node in view.paired_nodes:
        members = points[np.isin(names, list(_channels(view, [node], info)))]
        nodes[node] = mean_of_present(members, 0) if len(members) else np.nan
        for x, y in members if view.record.regions else ():
            ax.plot([x, nodes[node, 0]], [y, nodes[node, 1]], ":", c="0.6", lw=0.7)
    lines.draw(ax, nodes)
    ax.set(aspect="equal", xmargin=0.03, ymargin=0.03)
    ax.set_axis_off()
    name_ends(ax, lines, nodes, list(map(without_person, view.names)))


def _sensors(result: AnyResult, view: View) -> mne.Info:
    """Return the result's own, or those of its regions."""
    if view.record.regions and (sensors := view.labels.origin.sensors):
        return placed_sensors(view.labels) or sensors.members().info(view.record.sfreq)
    return get_info(result)


def _channels(view: View, nodes: Iterable[int], info: mne.Info) -> dict[str, int]:
    """Return the channels of some nodes, each with its node."""
    if not (regions := view.record.regions):
        return {view.names[k]: k for k in nodes}
    known = {bare_name(name): name for name in info["ch_names"]}
    members = ((name, k) for k in nodes for name in regions[view.names[k]])
    return {known[bare_name(x)]: k for x, k in members if bare_name(x) in known}


def name_ends(ax: Axes, lines: Lines, points: np.ndarray, names: list[str]) -> None:
    """Name the ends of the strongest lines, where there is room."""
    box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5}
    left, width, texts = ax.dataLim.x0, ax.dataLim.width, []
    nodes = lines.nodes_by_strength
    if lines.view.record.regions:  # which cannot be told by their places
        nodes = list(
            dict.fromkeys([*nodes, *np.flatnonzero(points[:, 0] == points[:, 0])])
        )
    for node in nodes[: 3 * _MOST_NAMED]:
        # A name at the edge runs inwards, so that the figure does not cut it off.
        share = (points[node, 0] - left) / width
        texts.append(
            ax.annotate(
                literal(short_name(names[node])),
                points[node],
                (0, 9 if lines.view.record.regions else 3),
                textcoords="offset points",
                ha="left" if share < 0.15 else "right" if share > 0.85 else "center",
                size=7,
                bbox=box,
                zorder=4,
                in_layout=False,
            )
        )
    ax.add_artist(_Declutterer(texts))


class _Declutterer(Artist):
    """Shows the first few names that cover no earlier one, at any figure size."""

    def __init__(self, texts: Sequence[Text]) -> None:
        super().__init__()
        self._texts = texts
        self.set(zorder=-1, in_layout=False)  # before anything else is drawn

    def draw(self, renderer: RendererBase) -> None:
        """Draw nothing, but set which names are seen."""
        assert isinstance(self.axes, Axes)
        room = _MOST_COVERED * self.axes.bbox.width * self.axes.bbox.height
        shown: list[Bbox] = []
        for text in self._texts:
            text.set_visible(True)
            box = text.get_window_extent(renderer).padded(1)
            area = box.width * box.height
            fits = len(shown) < _MOST_NAMED and area <= room
            text.set_visible(fits and not any(map(box.overlaps, shown)))
            if text.get_visible():
                shown, room = [*shown, box], room - area


def _heads(info: mne.Info) -> list[str]:
    """Return whose head each sensor is on; with one head, they are all empty."""
    people = [person_of(name) for name in info["ch_names"]]
    if all(people) and len(set(people)) > 1:
        return people
    # Planar gradiometers share a place, but not their orientation.
    seen: Counter[tuple[object, ...]] = Counter()
    numbers = []
    for channel, kind in zip(info["chs"], info.get_channel_types(), strict=True):
        n_numbers = 12 if kind in ("mag", "grad") else 3
        key = kind, *np.nan_to_num(channel["loc"][:n_numbers]).round(3)
        seen[key] += 1
        numbers.append(seen[key])
    repeated = [n for n, k in zip(info["ch_names"], numbers, strict=True) if k > 1]
    if not repeated:
        return [""] * len(people)
    is_second_head = len(repeated) >= len(numbers) / 3
    fate = "a head of their own" if is_second_head else "top of them"
    warn(
        f"{listing(repeated)} have the positions of earlier channels, and are drawn on "
        f"{fate}. If they are another person's, join the recordings with join_people."
    )
    return [f"head {k}" if is_second_head else "" for k in numbers]
