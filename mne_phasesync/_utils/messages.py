"""Warnings and the wording of errors."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

import mne.utils

_given: ContextVar[set[str] | None] = ContextVar("given", default=None)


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
