"""The one request that every analysis, both commands and the decoder build.

Each option that they share is declared here. The docstrings, the commands' flags and
the keys of a settings file all follow from its declaration.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar, cast, get_args

import numpy as np
from scipy import sparse

from .._compute.engine.workers import checked_jobs
from .._compute.transforms import MODES, ModeName
from .._compute.transforms.bands import labelled_edges
from .._inputs.pairs import checked_indices, checked_pairs, unzipped
from .._utils import checks
from .._utils.messages import setting
from .._utils.options import Flag, option
from .._utils.types import (
    Adjacency,
    Bands,
    Channel,
    ChannelPairs,
    CheckedIndices,
    Correction,
    Decim,
    EvokedResponse,
    Indices,
    Methods,
    Numbers,
    Over,
    Picks,
    Precision,
    Seed,
    SurrogateName,
    Verbose,
)
from .mends import Faults, Mends

T = TypeVar("T")

MEASURE, CHANNELS, TIME = "measure", "channels", "time, in seconds"
SIGNIFICANCE = "significance"
SURROGATES = dict.fromkeys(get_args(SurrogateName))  # any other null adds its name

_EDGES = """float | sequence of float | None
    The edges of one band or of several, in Hz. In the modes that take a spectrum, such
    as ``"fourier"``, two plain numbers give every bin between them."""
_TIME_RANGE = """float | None
    The time range, ends included. A time-resolved transform also uses the data around
    it, which keeps edge effects out."""


def _methods(name: str, value: Any) -> str | list[str]:
    names = checks.as_list(value)
    if not names:
        raise ValueError(f"{name} is empty. Name at least one measure.")
    for each in names:
        if not isinstance(each, str):
            raise TypeError(f"{name} must be a name or a list of names, got {each!r}.")
    return value if isinstance(value, str) else names


def _edges(name: str, value: Any) -> float | list[float]:
    edges = checks.number_list(name, value)
    return edges if np.ndim(value) else edges[0]


def _bands(name: str, value: Any) -> Bands:
    bands = dict(value) if isinstance(value, Mapping) else checks.as_list(value)
    labelled_edges(bands)
    return bands


def _decim(name: str, value: object) -> Decim:
    if not isinstance(value, str):
        return checks.whole_number(name, value, minimum=1)
    if value != "auto":
        raise TypeError(f'{name} must be an integer or "auto", got {value!r}.')
    return "auto"


def samples(word: str) -> Decim:
    """Read ``--decim``. The command's error for another word names this function."""
    return "auto" if word == "auto" else int(word)


def _picks(name: str, value: Any) -> Picks:
    checks.check_length(name, value)
    return value if isinstance(value, slice) else checks.as_list(value)


def _names(name: str, value: Any) -> list[str]:
    if isinstance(value, str):
        raise ValueError(f"{name} must list the signals, got the one text {value!r}.")
    return [str(each) for each in value]


def _correction(name: str, value: Any) -> str | None:
    if value is None or checks.one_of(Correction)(name, value) == "none":
        return None
    return str(value)


def _adjacency(name: str, value: Adjacency) -> Adjacency:
    matrix = value[0] if isinstance(value, tuple) and len(value) == 2 else value
    if not (sparse.issparse(matrix) or isinstance(matrix, np.ndarray)):
        raise TypeError(
            f"{name} must be a matrix, or a matrix and its names as from "
            f"mne.channels.find_ch_adjacency; got a {type(matrix).__name__}."
        )
    if len(shape := np.shape(matrix)) != 2 or shape[0] != shape[1]:
        raise ValueError(f"{name} must be a square matrix, not {shape}.")
    return value


@dataclass(frozen=True, kw_only=True)
class Request(Mends):
    """What was asked for. An analysis leaves at its default what it does not take."""

    method: Methods = option(
        "plv",
        _methods,
        """str | list of str
        One or more of the measures of :func:`~mne_phasesync.phase_sync`.""",
        Flag(MEASURE, "plv (default), wpli, coh, ...", nargs="+"),
    )
    fmin: Numbers | None = option(
        None,
        _edges,
        _EDGES,
        Flag(MEASURE, "with --fmax, in place of --band", type=float, metavar="HZ"),
    )
    fmax: Numbers | None = option(
        None,
        _edges,
        _EDGES,
        Flag(MEASURE, "a spectrum keeps each bin up to this", type=float, metavar="HZ"),
    )
    bands: Bands | None = option(
        None,
        _bands,
        """str | list of str | dict | None
        Bands by name, or as ``{"mu": (8, 13)}``. The names are ``"delta"`` (1-4 Hz),
        ``"theta"`` (4-8), ``"alpha"`` or ``"mu"`` (8-13), ``"beta"`` (13-30) and
        ``"gamma"`` (30-45).""",
        Flag(
            MEASURE, "alpha, 8-13 or mu=8-13", name="band", nargs="+", action="extend"
        ),
    )
    freqs: Numbers | None = option(
        None,
        checks.number_list,
        """sequence of float | None
        Centre frequencies. With bands, their scores are averaged within each band,
        edges included.""",
        Flag(MEASURE, "centre frequencies", nargs="+", type=float, metavar="HZ"),
    )
    mode: ModeName | None = option(
        None,
        checks.one_of(ModeName),
        f"""str | None
        How phase is estimated: {", ".join(f'``"{name}"``' for name in MODES)}.
        The default is ``"morlet"`` with ``freqs`` and otherwise ``"hilbert"``, which
        with no band takes the signal as it is.""",
        Flag(MEASURE, "hilbert, morlet, multitaper, welch, ..."),
    )
    options: Mapping[str, Any] | None = option(
        None,
        lambda name, value: checks.table(name, value) or None,
        """dict | None
        The mode's own options, such as ``n_cycles`` or ``bandwidth``. See
        :doc:`/modes`. ``ratio=(n, m)`` compares ``n`` times the seed's phase with ``m``
        times the target's, taken at ``n / m`` of the frequencies. ``n_bins`` is for
        ``entropy`` and ``phase_mi``, and ``rank`` for the measures between groups.""",
        Flag(
            MEASURE,
            "such as n_cycles=5 or ratio=[2,1]; may be repeated",
            name="option",
            assigns=True,
            action="append",
        ),
    )
    pfa: float | None = option(
        None,
        checks.probability,
        """float | None
        Count only the samples where both channels' power stands above their
        background, at a level that background alone passes with this probability.
        It needs a mode with one filter for each frequency. See :doc:`/reliability`.""",
        Flag(
            MEASURE,
            "count only samples above the background, at this level",
            type=float,
        ),
    )
    dtype: Precision = option(
        "float64",
        lambda _, value: checks.precision_of(value).name,
        """ "float64" | "float32"
        The precision of the work and of the result.""",
        Flag(MEASURE, "precision", choices=["float64", "float32"]),
    )

    picks: Picks | None = option(
        None,
        _picks,
        """str | sequence | slice | None
        Channel names, types or positions. The default is the good data and EMG
        channels, or all signals of an array.""",
        Flag(CHANNELS, "channel names or types", nargs="+", metavar="CHANNEL"),
    )
    indices: Indices | None = option(
        None,
        checked_indices,
        """tuple of two sequences | "between" | None
        ``(seeds, targets)``, by name or by position among the picks. One seed goes with
        every target, and :func:`~mne_phasesync.between` pairs several with several.
        ``"between"`` is all pairs across people or amplifiers, whose channels have
        names like ``"a:C3"``. For ``"mic"``, ``"mim"`` and ``"cacoh"``, each seed and
        each target is a list of channels, and ``"between"`` takes each person as
        one. The default is all pairs.""",
    )
    pairs: ChannelPairs | None = option(
        None,
        checked_pairs,
        """list of tuple | None
        The pairs one by one, as ``[("C3", "C4"), ("P3", "P4")]``, in place of
        ``indices``.""",
        Flag(
            CHANNELS,
            "two channels, groups as C3+Cz, or people as 'a:*'; may be repeated "
            "(default: all pairs)",
            name="pair",
            nargs=2,
            action="append",
            metavar=("SEED", "TARGET"),
        ),
    )

    tmin: float | None = option(
        None,
        checks.number,
        _TIME_RANGE,
        Flag(TIME, "the start, from each event if there are any", type=float),
    )
    tmax: float | None = option(
        None, checks.number, _TIME_RANGE, Flag(TIME, "the end", type=float)
    )
    over: Over | None = option(
        None,
        checks.one_of(Over),
        """ "trials" | "time" | None
        What is averaged. The default is ``"time"`` for ``Raw``, with ``window``, and
        if any method is ``"splv"``, ``"mpc"``, ``"aec"`` or ``"aec_orth"``; otherwise
        ``"trials"``.""",
        Flag(TIME, "what is averaged", choices=["trials", "time"]),
    )
    window: float | None = option(
        None,
        checks.positive,
        """float | None
        The length of sliding windows, in seconds. They lie wholly between ``tmin``
        and ``tmax``, and are stamped with their centres.""",
        Flag(TIME, "the length of sliding windows", type=float),
    )
    step: float | None = option(
        None,
        checks.positive,
        """float | None
        Seconds between windows, rounded to samples. The default is a quarter
        window.""",
        Flag(TIME, "between windows (default: a quarter window)", type=float),
    )
    average: bool = option(
        False,
        checks.flag,
        """bool
        Whether to return the mean of the single-trial scores.""",
        Flag(TIME, "average single-trial scores", action="store_true"),
    )
    decim: Decim = option(
        1,
        _decim,
        """int | "auto"
        Keep every ``decim``-th sample from ``tmin``, after the transform. ``"auto"``
        takes the lowest rate that the widest band allows, and the result records the
        number. See :ref:`decim`.""",
        Flag(TIME, "keep every so many samples, or auto", type=samples, metavar="N"),
    )

    n_surrogates: int = option(
        0,
        checks.at_least(0),
        """int
        How many surrogates to draw. Memory does not grow with it.""",
        Flag(
            SIGNIFICANCE,
            "test against so many surrogates",
            name="surrogates",
            type=int,
            metavar="N",
        ),
    )
    surrogate: SurrogateName | None = option(
        None,
        lambda name, value: checks.choice(name, value, SURROGATES),
        """str | None
        ``"trial_shuffle"``, ``"time_shift"``, ``"segment_shuffle"``,
        ``"time_reversal"``, ``"phase_randomization"``, ``"scramble"`` or ``"noise"``.
        The default follows from the measure, the data and the correction.
        :doc:`/statistics` says how, and which null each tests.""",
        Flag(
            SIGNIFICANCE, "their kind: trial_shuffle, time_shift, ...", metavar="KIND"
        ),
    )
    evoked: EvokedResponse = option(
        "remove",
        checks.one_of(EvokedResponse),
        """ "remove" | "keep"
        Whether a response that is locked to the epochs' start is removed, where it
        would pass the test as coupling. See :ref:`evoked-response`.""",
        Flag(
            SIGNIFICANCE,
            "the evoked response, in a test (default: remove)",
            choices=["remove", "keep"],
        ),
    )
    n_permutations: int = option(
        1000,
        checks.at_least(1),
        """int
        How many permutations to draw. If there are no more than so many, all are
        listed, and the p-values are exact.""",
    )
    correction: Correction | None = option(
        "auto",
        _correction,
        """ "auto" | "max" | "maxz" | "cluster" | "tfce" | "fdr" | None
        For all epochs, pairs, frequencies and times together. The family-wise error
        rate is held by the maximum of the scores or of their z-scores, by cluster mass,
        or by threshold-free cluster enhancement. ``"auto"`` is ``"maxz"``, or
        ``"tfce"`` if no single score could pass that. ``"fdr"`` is Benjamini-Hochberg.
        See :ref:`corrections`.""",
        Flag(SIGNIFICANCE, "default: auto", choices=list(get_args(Correction))),
    )
    adjacency: Adjacency | None = option(
        None,
        _adjacency,
        """tuple | sparse matrix | array | None
        Which channels are neighbours, for ``"cluster"`` and ``"tfce"``: the matrix and
        names from :func:`mne.channels.find_ch_adjacency`, or a matrix in the order of
        the result's channels. Two pairs are then neighbours if both their ends are the
        same or adjacent. By default they are neighbours if they share a channel. In a
        seed map, and among source points, the default follows the positions.""",
    )
    cluster_threshold: float | None = option(
        None,
        checks.positive,
        """float | None
        What a score must exceed to join a cluster. The default is 2.5 for a z-score,
        and the value at p = 0.01 for a two-sided t or an F.""",
        Flag(SIGNIFICANCE, "the z or t that forms clusters", type=float, metavar="Z"),
    )
    rng: Seed | None = option(
        None,
        lambda _, value: checks.seed_of(value),
        """int | numpy.random.Generator | None
        The seed. The same one gives the same answer for any ``n_jobs``.""",
        Flag(SIGNIFICANCE, "of the random draws (default: 0)", name="seed", type=int),
    )

    sfreq: float | None = option(
        None,
        checks.positive,
        """float | None
        The sampling frequency of an array, in Hz. An MNE object has its own.""",
    )
    names: Sequence[str] | None = option(
        None,
        _names,
        """sequence of str | None
        The names of an array's signals. The default is ``"0"``, ``"1"`` and so on.""",
    )
    first_time: float | None = option(
        None,
        checks.number,
        """float | None
        The time of an array's first sample, in seconds. The default is 0.""",
    )
    n_jobs: int | None = option(
        -1,
        checked_jobs,
        """int | None
        The number of threads; -1 is one for each core. Results do not depend on it.""",
    )
    verbose: Verbose | None = option(
        None,
        lambda _, value: value,
        """bool | str | int | None
        MNE's logging level for this call. It also governs the progress bar.""",
    )

    arguments: tuple[str, ...] = ()  # the call's own names, to suggest for a typo
    faults: Faults | None = None  # if they are known, and so need not be looked for

    def __post_init__(self) -> None:
        if self.rng is None:  # drawn once, so that every copy of the request has it
            object.__setattr__(self, "rng", checks.seed_of(None))
        super().__post_init__()
        if self.indices is not None and self.pairs is not None:
            raise ValueError("Give either indices or pairs, not both.")
        checks.refuse_unused(
            f'it goes with {setting("correction", "cluster")} or "tfce"',
            adjacency=self.adjacency is not None and not self.forms_clusters,
        )
        checks.refuse_unused(
            f"it goes with {setting('correction', 'cluster')}",
            cluster_threshold=bool(self.cluster_threshold)
            and self.correction != "cluster",
        )

    @classmethod
    def of(cls, call: Mapping[str, Any], **fixed: Any) -> Self:
        """Take a function's ``locals()``, and the options that it fixes itself."""
        declared, options = cls.declarations(), dict(call.get("options") or {})
        for name in options.keys() & declared.keys() - {"rng"}:  # which a mode may take
            if options.pop(name) is not None:
                raise TypeError(
                    f"Unknown option {name!r}: it belongs to other analyses, and would "
                    "have no effect on this one. Leave it out."
                )
        values = {name: value for name, value in call.items() if name in declared}
        values |= {"options": options} | fixed
        return cls(**values, arguments=tuple(n for n in call if n != "options"))

    @property
    def methods(self) -> list[str]:
        """The names of the measures."""
        return checks.as_list(self.method)

    @property
    def seeds_and_targets(self) -> CheckedIndices | None:
        """The pairs that were asked for, either way; None is all pairs."""
        if self.pairs is not None:
            return unzipped(checked_pairs("pairs", self.pairs))
        return cast("CheckedIndices | None", self.indices)

    @property
    def listed_channels(self) -> list[Channel]:
        """Every name and position that stands in the pairs."""
        sides = self.seeds_and_targets
        if sides is None or sides == "between":
            return []
        return [each for side in sides for end in side for each in checks.as_list(end)]

    @property
    def forms_clusters(self) -> bool:
        """Whether the correction lets neighbouring scores support each other."""
        return self.correction in ("cluster", "tfce")

    @property
    def seed(self) -> int:
        """The seed of all the request's draws."""
        return checks.seed_of(self.rng)

    def one_or_all(self, results: list[T]) -> T | list[T]:
        """Return a list only if a list of methods was given."""
        return results[0] if isinstance(self.method, str) else results
