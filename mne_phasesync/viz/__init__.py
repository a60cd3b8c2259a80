"""Plots of results.

Each takes a container or a :class:`~mne_phasesync.SyncTest`, and returns the figure.
These arguments recur:

``freq``
    A band's label, the nearest frequency, or a range ``(low, high)`` to average. The
    default is the mean of all.
``time``, ``epoch``
    The same for times, and an epoch's position.
``pair``
    Two channel names or positions. It may be left out if the result has one pair.
``alpha``
    The level at which a test's scores are marked. A mean of several is marked if any
    of them is significant under the maximum statistic, and otherwise if most are.
``vlim``
    The ends of the colour scale. Signed measures have a diverging one.
``axes``, ``show``
    Where to draw, and whether to show the figure.

Coherency is drawn as its magnitude, and NaN is grey or left out.
"""

from ._channels import plot_circle, plot_matrix, plot_scalp, plot_seed_topomap
from ._pairs import (
    plot_phase_differences,
    plot_time_course,
    plot_time_frequency,
    plot_trials,
)

__all__ = [
    "plot_circle",
    "plot_matrix",
    "plot_phase_differences",
    "plot_scalp",
    "plot_seed_topomap",
    "plot_time_course",
    "plot_time_frequency",
    "plot_trials",
]
