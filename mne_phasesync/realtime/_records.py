"""What the live engine hands out."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, slots=True, eq=False)
class Update:
    """The synchrony in one window.

    Attributes
    ----------
    time : float
        The stream time of the window's last sample, in seconds. Late timestamps
        are corrected.
    values : numpy.ndarray | list of numpy.ndarray
        The scores, indexed ``[seed, target]``, or by pair with ``indices``. A list of
        methods gives a list. Several bands add a last axis, here and to ``lag``,
        ``phase`` and ``amplitude``.
    lag : numpy.ndarray
        The mean phase lag in radians, indexed alike; positive if the seed leads.
    latency : float
        Seconds until the values were ready. A :class:`SyncClient` counts them from
        ``time``, and the engine alone from the push. The filter's
        :attr:`~LiveSync.delay` comes on top.
    flags : tuple of str
        Why some values are NaN: ``"gap"``, ``"nan"``, ``"flat"`` or ``"artefact"``,
        and in a :class:`Trial` also ``"settling"`` or ``"late"``. Empty if all is well.
    bad_channels : tuple of str
        The channels whose pairs are NaN.
    phase : numpy.ndarray
        The phase of each signal in ``engine.names`` at ``time - engine.delay``, in
        radians: 0 at a peak, and pi or -pi at a trough. NaN during a fault.
    amplitude : numpy.ndarray
        The band's envelope at that moment, in the unit of the samples.
    """

    time: float
    values: np.ndarray | list[np.ndarray]
    lag: np.ndarray
    latency: float
    flags: tuple[str, ...]
    bad_channels: tuple[str, ...]
    phase: np.ndarray = field(default_factory=lambda: np.empty(0))
    amplitude: np.ndarray = field(default_factory=lambda: np.empty(0))


def by_method(update: Update) -> list[np.ndarray]:
    """Return the values as a list, also if only one method was given."""
    return update.values if isinstance(update.values, list) else [update.values]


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


@dataclass(frozen=True, slots=True, eq=False)
class Firing:
    """A moment at which a :class:`Rule` holds.

    Attributes
    ----------
    time : float
        The stream time at which the rule's phase is predicted to come. For a rule
        without a phase, it is the update's time.
    label : str
        The rule's label.
    update : Update
        The update on which the decision was made.
    """

    time: float
    label: str
    update: Update
