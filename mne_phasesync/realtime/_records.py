"""What the live engine hands out."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, slots=True, eq=False)
class Update:
    """The synchrony in one window.

    Attributes
    ----------
    time : float
        The stream time of the window's last sample, in seconds.
    values : numpy.ndarray | list of numpy.ndarray
        The scores, indexed ``[seed, target]``, or by pair with ``indices``. A list of
        methods gives a list.
    lag : numpy.ndarray
        The mean phase lag in radians, indexed alike; positive if the seed leads.
    latency : float
        Seconds from the arrival of that sample until the values were ready. For an
        LSL stream opened by name, they count from the sample's timestamp. The
        filter's :attr:`~LiveSync.delay` comes on top.
    flags : tuple of str
        Why some values are NaN: ``"gap"``, ``"nan"`` or ``"flat"``, and in a
        :class:`Trial` also ``"settling"`` or ``"late"``. Empty if all is well.
    bad_channels : tuple of str
        The channels whose pairs are NaN.
    """

    time: float
    values: np.ndarray | list[np.ndarray]
    lag: np.ndarray
    latency: float
    flags: tuple[str, ...]
    bad_channels: tuple[str, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Trial:
    """The synchrony on each side of a marker.

    Attributes
    ----------
    time : float
        The marker's stream time, in seconds.
    label : str
        The marker's text, or its code on the stim channel.
    before, after : Update
        The two windows. They meet at the marker plus the filter's delay, so that
        they hold what happened before it and after it.
    """

    time: float
    label: str
    before: Update
    after: Update
