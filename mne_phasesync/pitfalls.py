"""The warnings that say that the data may not answer the question asked.

Each is given once for a call, and is listed under ``"warnings"`` in the result's
:func:`~mne_phasesync.get_parameters`. :doc:`/pitfalls` explains them.
"""

__all__ = [
    "AliasingWarning",
    "BroadbandWarning",
    "FilteredBandWarning",
    "MainsWarning",
    "OutlierWarning",
    "OverlapWarning",
    "PeriodicWarning",
    "PitfallWarning",
    "PositionsWarning",
    "PowerWarning",
    "ProjectorWarning",
    "RankWarning",
    "SharedSourceWarning",
    "TrialCountWarning",
    "TwoPairsWarning",
]


class PitfallWarning(RuntimeWarning):
    """The base of the others, to silence them all or to make them errors.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", PitfallWarning)
    """


class MainsWarning(PitfallWarning):
    """A mains line gets through the filter, wavelet or taper."""


class FilteredBandWarning(PitfallWarning):
    """An earlier filter has removed frequencies that were asked for."""


class BroadbandWarning(PitfallWarning):
    """No band was given, and the data are not narrow-band."""


class ProjectorWarning(PitfallWarning):
    """The data have projectors that are not applied."""


class AliasingWarning(PitfallWarning):
    """An average over time keeps too few samples to tell frequencies apart."""


class RankWarning(PitfallWarning):
    """The channels of a model depend on one another, apart from rounding."""


class OutlierWarning(PitfallWarning):
    """A few trials or segments carry most of an amplitude-weighted score."""


class PeriodicWarning(PitfallWarning):
    """Time shifts cannot undo a relation, because too few of them differ."""


class OverlapWarning(PitfallWarning):
    """Epochs overlap so much that too few are left for a good test."""


class PowerWarning(PitfallWarning):
    """A test cannot reject, or its correction hides some effects."""


class SharedSourceWarning(PitfallWarning):
    """Zero-lag mixing links two people, or makes clusters seem too large."""


class TrialCountWarning(PitfallWarning):
    """A biased measure is compared between unequal amounts of data."""


class PositionsWarning(PitfallWarning):
    """Positions among the picks name other channels than they do in ``ch_names``."""


class TwoPairsWarning(PitfallWarning):
    """``indices`` looks like two pairs, and is read as seeds and targets."""
