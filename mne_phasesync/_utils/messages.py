"""The wording of warnings, errors and methods paragraphs."""

import importlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Any

import mne.utils
import numpy as np

_given: ContextVar[set[str] | None] = ContextVar("given", default=None)

MOST_LISTED = 8
# While a command runs: from an option's name and value to its flag.
_as_flag: ContextVar[Callable[[str, object], str] | None] = ContextVar(
    "as_flag", default=None
)


def setting(name: str, value: object) -> str:
    """Spell an option as its user would: ``mode="welch"``, or ``--mode welch``."""
    shown = f"{value:g}" if isinstance(value, float) else value
    if as_flag := _as_flag.get():
        return as_flag(name, shown)
    return f'{name}="{shown}"' if isinstance(value, str) else f"{name}={shown}"


def advice(in_python: str, in_a_command: str) -> str:
    """Return the remedy that is open to the caller."""
    return in_a_command if _as_flag.get() else in_python


@contextmanager
def options_as_flags(as_flag: Callable[[str, object], str]) -> Iterator[None]:
    """Word the block's messages for someone who runs a command."""
    token = _as_flag.set(as_flag)
    try:
        yield
    finally:
        _as_flag.reset(token)


def warn(message: str, kind: type[RuntimeWarning] = RuntimeWarning) -> None:
    """Warn as MNE does, pointing at the caller's own line."""
    if (given := _given.get()) is not None:
        if message in given:
            return
        given.add(message)
    mne.utils.warn(
        message,
        kind,
        module="mne_phasesync",
        ignore_namespaces=("mne", "mne_phasesync"),
    )


@contextmanager
def repeats_hidden() -> Iterator[None]:
    """Give each warning once, in a loop of like analyses."""
    token = _given.set(set())
    try:
        yield
    finally:
        _given.reset(token)


def bare_name(name: str) -> str:
    """Drop the case and padding in which amplifiers' channel names differ."""
    return name.strip(". ").casefold()


def listing(items: Sequence[object], limit: int = 8) -> str:
    """Join items with commas, cutting a long list short."""
    text = ", ".join(str(item) for item in items[:limit])
    return text if len(items) <= limit else f"{text} and {len(items) - limit} more"


def did_you_mean(
    name: object, known: Iterable[str], related: Iterable[str] = ()
) -> str:
    """Return a sentence that suggests the nearest name, after a space; or nothing.

    A ``related`` name, which is of another kind, must be nearer to be suggested.
    """
    known = [*known, *get_close_matches(str(name), list(related), cutoff=0.75)]
    by_bare_name = {bare_name(each): each for each in known}
    nearest = get_close_matches(bare_name(str(name)), by_bare_name, n=1, cutoff=0.5)
    return f" Did you mean {by_bare_name[nearest[0]]!r}?" if nearest else ""


def unknown(
    kind: str, name: object, known: Iterable[str], related: Iterable[str] = ()
) -> str:
    """Say that a name is unknown, and list the valid ones.

    The name that is suggested may also be a ``related`` one.
    """
    names = list(known)
    hint = did_you_mean(name, names, related)
    return f"Unknown {kind} {name!r}.{hint} Valid: {listing(names, 24) or 'none'}."


def joined(items: Iterable[object]) -> str:
    """Return ``a, b and c``."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def counted(number: int, noun: str) -> str:
    """Return ``1 epoch`` or ``2 epochs``."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def span(low: float, high: float) -> str:
    """Return ``1 to 2``, or one number if they are equal."""
    low, high = round(low, 4) + 0, round(high, 4) + 0  # which also turns -0 into 0
    return f"{low:.7g}" if low == high else f"{low:.7g} to {high:.7g}"


def series(values: Sequence[float] | np.ndarray, unit: str) -> str:
    """List a few values; of many, give the range and the spacing."""
    if len(values) <= MOST_LISTED:
        return f"{joined(f'{value:.4g}' for value in values)} {unit}"
    steps = np.diff(ordered := np.sort(values))
    extent = f"{ordered[0]:.4g} to {ordered[-1]:.4g} {unit}"
    if np.allclose(steps, steps[0]):
        return f"{extent} in steps of {steps[0]:.3g} {unit}"
    if ordered[0] > 0 and np.allclose(
        ordered[1:] / ordered[:-1], ordered[1] / ordered[0]
    ):
        return f"{extent} in {len(values)} logarithmic steps"
    return f"{joined(f'{value:.4g}' for value in values)} {unit}"


def named_if_few(names: Sequence[str]) -> str:
    """Return a few names in brackets, after a space; or nothing."""
    return f" ({joined(names)})" if 0 < len(names) <= MOST_LISTED else ""


def in_sentence(title: str) -> str:
    """Return a title as it is written after other words."""
    return title if title.startswith("F ") else title[:1].lower() + title[1:]


def require(module: str, extra: str) -> Any:
    """Import a module, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]} ({error}). In mne_phasesync's "
            f'source folder, run: pip install ".[{extra}]"'
        ) from error
