"""What every plot does first and last."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

OWN_FIGURE = "mne_phasesync"  # marks one that a plot made, and so may resize


def get_axes(
    axes: Any,
    shape: tuple[int, int] = (1, 1),
    polar: bool = False,
    **figure_options: Any,
) -> tuple[Figure, list[Any]]:
    """Return the caller's axes or new ones, as a flat list, with their figure."""
    if axes is None:
        import matplotlib.pyplot as plt

        figure_options["subplot_kw"] = {"polar": polar}
        figure, axes = plt.subplots(*shape, layout="constrained", **figure_options)
        figure.set_gid(OWN_FIGURE)
    flat = list(np.ravel(axes))
    n_axes = shape[0] * shape[1]
    if len(flat) != n_axes or not all(isinstance(each, Axes) for each in flat):
        raise ValueError(f"axes must be {n_axes} Matplotlib Axes, got {axes!r}.")
    if polar and flat[0].name != "polar":
        raise ValueError('axes must be polar: make them with projection="polar".')
    return flat[0].figure.figure, flat


def from_viz(name: str) -> Callable[..., Figure]:
    """Load a plot when a result's method is called, since viz builds on the results."""
    module, _, function = f"mne_phasesync.viz.{name}".rpartition(".")
    return cast("Callable[..., Figure]", getattr(import_module(module), function))


def finish(figure: Figure, show: bool) -> Figure:
    """Show a figure as MNE does: only if the backend can."""
    import matplotlib.pyplot as plt

    if show and plt.get_backend().lower() != "agg":
        plt.show()
    return figure
