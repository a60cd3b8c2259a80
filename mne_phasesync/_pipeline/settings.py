"""The commands' settings, from flags, keywords and a TOML file."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path
from typing import Any, Self

from .._compute.transforms import option_names
from .._inputs.montage import TEN_FIVE
from .._inputs.pairs import checked_indices, checked_pairs
from .._planning.live import PREPARATION, LiveRequest
from .._planning.request import TIME, Request
from .._utils import checks
from .._utils.messages import bare_name, listing, unknown, warn
from .._utils.options import Declaration, Flag, Options, option
from .._utils.types import End, FileName, Reference
from .analyses import ChosenAnalysis, checked_methods, own_arguments
from .events import checked_rules
from .positions import checked_montage
from .reading import Reading
from .sources import Regions
from .spelling import band_argument, text, texts, without_quotes
from .tables import read_settings

_SWITCHES = {"auto": "auto", "off": False, False: False, True: True}


def _limits(name: str, value: Any) -> dict[str, float]:
    limits = checks.table(name, value)
    return {kind: checks.positive(name, limit) for kind, limit in limits.items()}


def _count_or_fewest(name: str, value: object) -> bool | int | None:
    if isinstance(value, bool):
        return value or None
    return checks.whole_number(name, value, minimum=2)


@dataclass(frozen=True, kw_only=True)
class Preparation(Options):
    """What is done to a recording before it is analysed."""

    events: Sequence[str] | None = option(
        None,
        texts,
        """str | list of str | None
        The conditions, as annotations or stim codes. Each gets its own results.""",
        Flag(TIME, "annotations or stim codes; each gets its results", nargs="+"),
    )
    tile: float | None = option(
        None,
        checks.positive,
        """float | None
        Cut each annotation of the ``events``, or else the whole recording, into epochs
        of so many seconds.""",
        Flag(
            TIME,
            "cut long annotations, such as sleep stages, into epochs of this length",
            type=float,
            metavar="SECONDS",
        ),
    )
    event_column: str | None = option(
        None,
        text,
        """str | None
        The column of the events table, or of the epochs' metadata, that holds them.""",
        Flag(TIME, "the column that holds them (default: trial_type)", metavar="NAME"),
    )
    select: Sequence[str] | None = option(
        None,
        checked_rules,
        """str | list of str | None
        Rules on other columns that a trial must pass, such as ``"correct=1"``,
        ``"hand=left|both"`` or ``"rt<0.8"``.""",
        Flag(
            TIME,
            "keep the trials that pass, such as correct=1 or 'rt<0.8'",
            nargs="+",
            action="extend",
            metavar="RULE",
        ),
    )
    equalize: bool | int | None = option(
        None,
        _count_or_fewest,
        """bool | int | None
        Keep so many trials of each condition, or with True as many as the smallest
        has: that of each recording, or at the group level that of the study.""",
        Flag(
            TIME,
            "keep N trials of each condition (default: as many as the smallest has)",
            nargs="?",
            const=True,
            type=int,
            metavar="N",
        ),
    )
    padding: float = option(
        0.0,
        checks.not_negative,
        """float | None
        The seconds that are cut on each side of an epoch, for the filter.""",
        Flag(TIME, "data around each epoch for the filter", type=float),
    )
    bads: Sequence[str] | None = option(
        None,
        texts,
        """str | list of str | None
        Channels to take as bad, beside those that are marked.""",
        Flag(PREPARATION, "further bad channels", nargs="+", metavar="NAME"),
    )
    resample: float | None = option(
        None,
        checks.positive,
        """float | None
        The new sampling frequency, in Hz.""",
        Flag(PREPARATION, "the new sampling frequency", type=float, metavar="HZ"),
    )
    reference: Reference | None = option(
        None,
        checks.one_of(Reference),
        """ "average" | "laplacian" | None
        The new reference. The default is the recorded one.""",
        Flag(PREPARATION, "default: as recorded", choices=["average", "laplacian"]),
    )
    montage: FileName | None = option(
        None,
        checked_montage,
        """path-like | None
        A standard montage's name, or a file of positions, for the Laplacian, a template
        head and the results.""",
        Flag(PREPARATION, f"a file of positions, or a name such as {TEN_FIVE}"),
    )
    reject: Mapping[str, float] | None = option(
        None,
        _limits,
        """dict | None
        A peak-to-peak limit for each channel type, such as ``{"eeg": 200e-6}``. Epochs
        above it are dropped, or seconds of a recording that is not cut into epochs.""",
        Flag(
            PREPARATION,
            "drop epochs, or seconds, above a peak-to-peak limit, as eeg=200e-6",
            assigns=True,
            nargs="+",
            action="extend",
            metavar="TYPE=LIMIT",
        ),
    )

    @property
    def cuts_epochs(self) -> bool:
        """Whether a recording is cut into trials."""
        return bool(self.events or self.tile)


def _spellings(kinds: Sequence[type[Options]]) -> dict[str, Declaration]:
    return {
        spelling: declared
        for kind in kinds
        for declared in kind.declarations().values()
        if declared.flag
        for spelling in (declared.spelling, declared.name)
    }


PIPELINE_OPTIONS = (Request, ChosenAnalysis, Preparation, Reading, Regions)
SPELLINGS = _spellings(PIPELINE_OPTIONS)


def as_flag(name: str, value: object) -> str:
    """Spell an option with its value, as the commands take it."""
    declared = SPELLINGS.get(name) or LiveRequest.declarations().get(name)
    if declared is None:
        shown = str(value).lower() if isinstance(value, bool) else value
        return f"--option {name}={shown}"
    flag = declared.spelling.replace("_", "-")
    if isinstance(declared.default, bool):
        return f"--{flag}" if value else f"--no-{flag}"
    return f"--{flag} {'off' if value is False else value}"


@dataclass(frozen=True)
class Recipe:
    """All that decides the numbers that come from a recording."""

    request: Request
    chosen: ChosenAnalysis
    preparation: Preparation
    reading: Reading
    regions: Regions

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """Take `read_values`' result. A command's results are the same each time."""
        chosen = ChosenAnalysis.among(values)
        methods = chosen.methods(values.get("method"))
        request = Request.among({"rng": 0, **values, "method": methods})
        if (
            request.tmin is not None
            and request.tmax is not None
            and request.tmin > request.tmax
        ):
            raise ValueError("tmin must be before tmax.")
        request = replace(request, arguments=tuple(SPELLINGS))
        preparation, regions = Preparation.among(values), Regions.among(values)
        checks.refuse_unused(
            "the inverse has its own",
            reference=regions.are_wanted and preparation.reference is not None,
        )
        checks.refuse_unused(
            "it says where the values of --events are",
            event_column=bool(preparation.event_column and not preparation.events),
        )
        if (tile := preparation.tile) and not 0 <= (request.tmin or 0) < (
            request.tmax or tile
        ) <= tile:
            raise ValueError(
                f"With --tile, tmin and tmax lie within each epoch: from 0 to {tile:g} "
                "s."
            )
        if chosen.analysis:
            chosen.arguments(request, preparation.cuts_epochs)
        if "other" in chosen.parameters and len(preparation.events or ()) != 2:
            raise ValueError(f"--analysis {chosen.analysis} compares two --events.")
        return cls(request, chosen, preparation, Reading.among(values), regions)

    @property
    def has_frequencies(self) -> bool:
        """Whether a band or a mode was chosen, or the analysis has its own."""
        request = self.request
        chosen = request.bands, request.fmin, request.freqs, request.mode
        return any(each is not None for each in (*chosen, self.chosen.analysis))


def read_values(
    config: FileName | None,
    keywords: Mapping[str, Any],
    more: Sequence[type[Options]] = (),
    ignored: Sequence[type[Options]] = (),
) -> dict[str, Any]:
    """Return checked values by their options' names; keywords override the file.

    A setting has the command's spelling or Python's. ``more`` declares a command's
    own, and the file may also hold another command's, which are ``ignored``.
    """
    spellings, values = _spellings([*PIPELINE_OPTIONS, *more]), {}
    if config is not None:
        content = _as_meant(read_settings(Path(config).expanduser()), config)
        foreign = _spellings(ignored)
        for name in [name for name in content if name.replace("-", "_") in foreign]:
            warn(f"{name} in {config} is for a BIDS dataset, and is not used here.")
            del content[name]
        try:
            values = _checked(content, spellings, config)
        except (ValueError, TypeError) as error:
            raise ValueError(f"In {config}: {error}") from None
    overriding = _checked(keywords, spellings)
    for one, other in permutations([{"bands"}, {"fmin", "fmax"}]):  # two ways to say it
        if overriding.keys() & one:
            values = {name: each for name, each in values.items() if name not in other}
    return values | overriding


def _checked(
    given: Mapping[str, Any],
    spellings: dict[str, Declaration],
    file: FileName | None = None,
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    options: dict[str, Any] = {}

    def put(into: dict[str, Any], name: str, value: Any) -> None:
        if name in into:
            raise ValueError(f"{name} is given twice.")
        into[name] = value

    known = {*spellings, *option_names(), *own_arguments(), "n_bins", "rank", "indices"}
    for typed, value in given.items():
        name = typed.replace("-", "_")
        if name not in known:
            raise ValueError(unknown("setting", typed, spellings))
        if value is None:
            continue
        if name == "indices":
            put(values, "pairs", _named_pairs(value))
        elif name not in spellings:
            put(options, name, value)
        elif spellings[name].name != "options":
            put(values, spellings[name].name, value)
        else:
            for key, each in checks.table(name, value).items():
                if key in Request.declarations().keys() - {"rng", "n_permutations"}:
                    raise ValueError(
                        f"{key} is not an option of a mode. See --help for its flag."
                    )
                put(options, key, each)
    values |= {"options": options} if options else {}

    def check(name: str, value: object) -> object:
        return spellings[name].checked(_READERS.get(name, checks.as_given)(name, value))

    def is_valid(name: str, value: object) -> bool:
        with suppress(ValueError, TypeError):
            check(name, value)
            return True
        return False

    for name, value in values.items():
        meant = value
        if file and name == "options":  # which are checked only later
            meant = without_quotes(value)
        elif file and not is_valid(name, value):  # a label may look like a number
            readings = without_quotes(value), _in_lower_case(value)
            meant = next((each for each in readings if is_valid(name, each)), value)
        values[name] = check(name, meant)
        if meant is not value:
            warn(f"{file} has {name} = {value!r}, which is read as {meant!r}.")
    return values


def _as_meant(content: dict[str, Any], file: FileName) -> dict[str, Any]:
    """Return the settings under their names in lower case."""
    plain = {name: name.strip().lower().replace(" ", "_") for name in content}
    if len(set(plain.values())) < len(plain):
        raise ValueError(f"In {file}, a setting is given twice, in different cases.")
    if changed := [name for name in content if name != plain[name]]:
        warn(f"{file} has {listing(changed)}, which is read in lower case.")
    return {plain[name]: value for name, value in content.items()}


def _in_lower_case(value: object) -> object:
    if isinstance(value, list):
        return list(map(_in_lower_case, value))
    return bare_name(value) if isinstance(value, str) else value


def _bands(name: str, value: Any) -> dict[str, list[float]] | None:
    bands = value if isinstance(value, Mapping) else band_argument(texts(name, value))
    return {k: checks.number_list(name, v) for k, v in bands.items()} if bands else None


def _named_pairs(indices: Any) -> list[tuple[End, End]]:
    sides = checked_indices("indices", indices)
    if sides == "between":
        raise ValueError(
            'Name the people here, as in pairs = [["a:*", "b:*"]], in place of indices.'
        )
    seeds, targets = sides
    if not all(
        isinstance(x, str) for end in seeds + targets for x in checks.as_list(end)
    ):
        raise ValueError(
            "indices must hold names here: positions differ between recordings."
        )
    return list(zip(seeds, targets, strict=True))


def _notch(name: str, value: object) -> object:
    """Read ``auto``, ``off`` or frequencies, which a flag gives as a list of words."""
    words = checks.as_list(without_quotes(value))
    return _SWITCHES.get(words[0], words) if len(words) == 1 else words


def _delays(name: str, value: object) -> object:
    """Read ``auto``, ``off``, a table, or words of the form ``NAME=SECONDS``."""
    if isinstance(value, Mapping):
        return value
    words = checks.as_list(without_quotes(value))
    if len(words) == 1 and words[0] in _SWITCHES:
        return _SWITCHES[words[0]]
    if not all("=" in str(word) for word in words):
        raise ValueError(f"{name} must be auto, off or NAME=SECONDS, got {value!r}.")
    return without_quotes(dict(word.rsplit("=", 1) for word in words))


# From what people type to what Python takes. Channels go by name, since their
# positions differ between recordings.
_READERS: dict[str, Callable[[str, Any], object]] = {
    "method": checked_methods,
    "bands": _bands,
    "notch": _notch,
    "delays": _delays,
    "picks": lambda name, v: texts(name, v) or None,
    "pairs": lambda name, v: [
        ["+".join(texts(name, end)) for end in pair] for pair in checked_pairs(name, v)
    ],
}
