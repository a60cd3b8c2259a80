"""Warnings that are kept, for the records and the report."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import mne

from .._pipeline.advice import for_commands


@contextmanager
def noting() -> Iterator[list[str]]:
    """Yield a list that holds each of the block's warnings once, when it has ended."""
    notes: list[str] = []
    # MNE gives no warnings at a quieter level.
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always", RuntimeWarning)
        try:
            yield notes
        finally:
            ours = [w.message for w in caught if issubclass(w.category, RuntimeWarning)]
            notes += dict.fromkeys(map(one_line, ours))


def one_line(message: object) -> str:
    """Word a message for the command, which is how most records come about."""
    return for_commands(" ".join(str(message).split()))
