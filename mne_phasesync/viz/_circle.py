"""The strongest pairs, in a circle."""

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from .._inputs.channels import without_person
from .._results.access import AnyResult
from .._results.selection import Frequency, Time
from .._utils.figures import finish, get_axes
from ._anatomy import LEFT, MIDLINE, REGIONS, RIGHT, SIDES, Place, in_order, places_of
from ._lines import Lines
from ._style import POINTS_PER_INCH, documented
from ._view import Limits, View, literal, short_name

_AT_NODES = 8.2  # a radius just inside mne-connectivity's ring
_MOST_PARTED = 72  # nodes with a white line between them
_NAMES_START = 10.4  # the radius at which MNE starts them
_SHORT = {
    "anterior": "ant",
    "caudal": "caud",
    "cingulate": "cing",
    "frontal": "front",
    "inferior": "inf",
    "lateral": "lat",
    "medial": "med",
    "middle": "mid",
    "occipital": "occ",
    "opercularis": "operc",
    "orbitalis": "orb",
    "parietal": "par",
    "posterior": "post",
    "rostral": "ros",
    "superior": "sup",
    "temporal": "temp",
    "transverse": "trans",
    "triangularis": "triang",
}
_GAP = 4.0  # degrees between two hemispheres or people
_WHITENING = {LEFT: 0.0, MIDLINE: 0.25, RIGHT: 0.5, None: 0.4}


@documented
def plot_circle(
    result: AnyResult,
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
    """Draw the strongest pairs in mne-connectivity's circle.

    The left hemisphere is on the left and the front at the top; two people each get a
    half. A node's hue is its region, and the right hemisphere is paler. Both come from
    10-05 names, FreeSurfer's names or the positions. If the figure has no room for
    every name, only the ends of the strongest lines are named.

    Parameters
    ----------
    result : container | SyncTest
        Any result of several pairs. For a directed measure, an arrow shows the stronger
        of a pair's two directions. For a signed one, it shows the order of the channels
        in which the score is positive, which is from the one that leads.
    axes : matplotlib.axes.Axes | None
        Where to draw; they must be polar. The default is a new figure.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> con = simulation.locked_pairs((1.0, 1.0), rng=0).phase_sync(bands="alpha")
    >>> figure = viz.plot_circle(con, n_lines=3)
    """
    lines = Lines.of(View(result, alpha).select(epoch, freq, time), n_lines, vlim)
    figure, (ax,) = get_axes(axes, polar=True, figsize=(6.0, 5.4))
    draw_circle(ax, lines)
    lines.explain(ax)
    return finish(figure, show)


def draw_circle(ax: Axes, lines: Lines) -> None:
    """Draw the nodes, their names and the lines."""
    from mne_connectivity.viz import plot_connectivity_circle

    view = lines.view
    used = view.paired_nodes
    every = places_of(view.labels)
    places = [every[k] for k in used]
    angles, width = _angles(places)
    ends = used.searchsorted(lines.seeds), used.searchsorted(lines.targets)
    names = [_name(view.names[k], every[k]) for k in used]
    n_lines, n_patches, n_texts = len(lines.values), len(ax.patches), len(ax.texts)
    plot_connectivity_circle(
        np.arange(n_lines) + 0.5,  # it draws in the order of these, each in its colour
        names,
        ends,
        node_angles=angles,
        node_width=width,
        node_colors=list(map(_colour, places)),
        node_edgecolor="white",
        node_linewidth=0.5 if len(used) <= _MOST_PARTED else 0,
        facecolor="white",
        textcolor="black",
        colormap=ListedColormap([*lines.cmap(lines.norm(lines.values))] or ["k"]),
        vmin=0,
        vmax=max(n_lines, 1),
        colorbar=False,
        fontsize_names=8 if len(used) <= 32 else 6,
        ax=ax,
        interactive=False,
        show=False,
    )
    curves = ax.patches[n_patches : n_patches + n_lines]
    for curve, line_width in zip(
        curves, lines.widths * (ends[0] != ends[1]), strict=True
    ):
        curve.set_linewidth(line_width)
    controls = np.reshape([curve.get_path().vertices for curve in curves], (-1, 4, 2))
    lines.draw_arrows(ax, _along_curves(controls, 0.8), _along_curves(controls, 0.85))
    nodes = np.zeros((len(view.names), 2))
    nodes[used] = np.c_[np.radians(angles), np.full(len(used), _AT_NODES)]
    lines.draw_discs(ax, nodes)
    by_strength = used.searchsorted(lines.nodes_by_strength).tolist()
    ax.add_artist(_NameFitter(ax.texts[n_texts:], angles, by_strength))
    _add_key(ax, places)


def _along_curves(controls: np.ndarray, share: float) -> np.ndarray:
    """Return a point on each cubic curve. All points are (angle, radius)."""
    rest = 1 - share
    weights = [rest**3, 3 * rest**2 * share, 3 * rest * share**2, share**3]
    points = (controls[..., 1] * np.exp(1j * controls[..., 0])) @ weights
    return np.c_[np.angle(points), np.abs(points)]


def _name(name: str, place: Place) -> str:
    """Leave out what the half of the circle says, and shorten FreeSurfer's words."""
    name = without_person(name) if place.person else name
    if name.endswith(("-lh", "-rh")):
        name = re.sub("|".join(_SHORT), lambda word: f" {_SHORT[word[0]]} ", name[:-3])
        name = " ".join(name.split())
    return literal(short_name(name))


def _angles(places: list[Place]) -> tuple[np.ndarray, float]:
    """Return each node's angle, anticlockwise from the right, and a node's width."""
    order = in_order(places)
    by_person = [list(own) for _, own in groupby(order, lambda k: places[k].person)]
    if len(by_person) > 1:  # two face each other as mirror images
        arcs = [[], by_person[0], *(own[::-1] for own in by_person[1:])]
    else:
        left, middle, right, rest = (
            [k for k in order if places[k].side == side] for side in (*SIDES, None)
        )
        front = [k for k in middle if places[k].region in ("frontal", "central")]
        arcs = [front, left, [*middle[len(front) :], *rest], right[::-1]]
    n_gaps = sum(map(bool, arcs)) if sum(map(bool, arcs)) > 1 else 0
    width = (360 - n_gaps * _GAP) / len(places)
    angles, gap = np.empty(len(places)), _GAP * bool(n_gaps)
    start = 90 - len(arcs[0]) * width / 2 if arcs[0] else 90 + gap / 2
    for arc in filter(None, arcs):
        angles[arc] = start + (np.arange(len(arc)) + 0.5) * width
        start += len(arc) * width + gap
    return angles % 360, width


class _NameFitter(Artist):
    """Makes room for the names, and hides those that have none, at any figure size."""

    def __init__(
        self, texts: Sequence[Text], angles: np.ndarray, by_strength: list[int]
    ) -> None:
        super().__init__()
        self._texts, self._angles, self._by_strength = texts, angles, by_strength
        self.set_zorder(-1)  # before anything else is drawn
        for each in (self, *texts):
            each.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        """Draw nothing, but set the radius and which names are seen."""
        ax, font = self.axes, self._texts[0].get_fontproperties()
        assert isinstance(ax, Axes)
        radius = ax.bbox.width / 2 / ax.figure.dpi * POINTS_PER_INCH
        size = font.get_size_in_points()
        longest = max((text.get_text() for text in self._texts), key=len)
        length = text_to_path.get_text_width_height_descent(longest, font, False)[0] + 2
        named: Sequence[int] = []
        if length < 0.55 * radius:
            named = self._with_room(np.degrees(0.85 * size / (radius - length)))
        for k, text in enumerate(self._texts):
            text.set_visible(k in named)
        ax.set_ylim(0, _NAMES_START * radius / (radius - (length if named else size)))

    def _with_room(self, degrees: float) -> Sequence[int]:
        if np.diff(np.sort(self._angles)).min(initial=360) >= degrees:
            return range(len(self._texts))
        named: list[int] = []
        for node in self._by_strength:
            apart = (self._angles[named] - self._angles[node] + 180) % 360 - 180
            if (np.abs(apart) >= degrees).all():
                named.append(node)
        return named


def _colour(place: Place) -> tuple[float, ...]:
    full = np.array(to_rgb(REGIONS.get(place.region, "0.35")))
    return tuple(full + (1 - full) * _WHITENING[place.side])


def _add_key(ax: Axes, places: list[Place]) -> None:
    halves = list(dict.fromkeys(place.person for place in places))
    if len(halves) == 1 and {LEFT, RIGHT} <= {place.side for place in places}:
        halves = ["L", "R"]
    if len(halves) == 2:
        for x, half, align in zip((0, 1), halves, ("left", "right"), strict=True):
            ax.annotate(
                literal(half), (x, 0.97), xycoords="axes fraction", ha=align, va="top"
            )
    regions = [name for name in REGIONS if any(p.region == name for p in places)]
    if regions:
        ax.legend(
            [Patch(color=REGIONS[name]) for name in regions],
            regions,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=3,
            fontsize="small",
            frameon=False,
            handlelength=0.9,
            handletextpad=0.4,
            columnspacing=0.8,
            labelspacing=0.2,
            borderpad=0,
        )
