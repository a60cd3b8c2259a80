"""The warnings about numbers that are right, but need care in reading.

Each is given once for a call, and is listed under ``"warnings"`` in the result's
:func:`~mne_phasesync.get_parameters`. :doc:`/pitfalls` explains them.
"""

__all__ = [
    "BandPowerWarning",
    "GraphStrengthWarning",
    "OutlierWarning",
    "OverlapWarning",
    "PeriodicWarning",
    "PitfallWarning",
    "PowerWarning",
    "SharedSourceWarning",
    "TrialCountWarning",
    "WaveformWarning",
]


class PitfallWarning(RuntimeWarning):
    """The base of the others, to silence them all or to make them errors.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", PitfallWarning)
    """


class GraphStrengthWarning(PitfallWarning):
    """Graphs that differ in a measure also differ in their mean weight."""


class BandPowerWarning(PitfallWarning):
    """Power differs where synchrony does, and may be why."""


class OutlierWarning(PitfallWarning):
    """A few trials or segments carry most of an amplitude-weighted score."""


class PeriodicWarning(PitfallWarning):
    """Time shifts cannot undo a relation, because too few of them differ."""


class OverlapWarning(PitfallWarning):
    """Epochs overlap so much that too few are left for a good test."""


class PowerWarning(PitfallWarning):
    """A test cannot reject, or its correction hides some effects."""


class SharedSourceWarning(PitfallWarning):
    """The chosen surrogates lose zero-lag mixing, and so reject too often."""


class TrialCountWarning(PitfallWarning):
    """A biased measure is compared between unequal amounts of data."""


class WaveformWarning(PitfallWarning):
    """A rhythm is no sinusoid, and its harmonics pass as phase-amplitude coupling."""
