"""Arrays, and lists or generators of them."""

from typing import Any

import numpy as np

from .._engine.signals import Signals, Span
from .._utils.checks import number
from .channels import pick_listed, reasons_unlisted, refuse_repeats
from .recording import ArrayReader, Recording


def from_array(
    data: Any, sfreq: Any, names: Any, first_time: Any, picks: Any
) -> Recording:
    """Wrap (epoch, signal, sample), or (signal, sample) as a continuous recording."""
    array = _as_array(data)
    continuous = array.ndim == 2
    trials = array[np.newaxis] if continuous else array
    n_trials, n_signals, n_times = trials.shape
    labels = [str(name) for name in (range(n_signals) if names is None else names)]
    if len(labels) != n_signals:
        raise ValueError(
            f"names must list the {n_signals} signals, but has {len(labels)} entries. "
            f"Is the shape {array.shape} in the order ([epochs,] signals, times)?"
        )
    refuse_repeats("names", labels)
    chosen = pick_listed(labels, picks)
    signals = Signals(
        ArrayReader(trials, chosen),
        [labels[pick] for pick in chosen],
        number("sfreq", sfreq, positive=True),
        number("first_time", first_time),
        n_trials,
        n_times,
        spans=[Span(0, n_times)],
        continuous=continuous,
        is_complex=np.iscomplexobj(array),
    )
    return Recording(signals, reasons_unlisted(labels, signals.names))


def _as_array(data: Any) -> np.ndarray:
    if np.ma.is_masked(data):
        raise ValueError("data has masked values. Fill them or cut them out first.")
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError("Every epoch in data must have the same shape.") from None
    if array.dtype.kind not in "iufc":
        raise TypeError(f"data must hold numbers, got an array of {array.dtype}.")
    if array.ndim not in (2, 3) or not array.size:
        raise ValueError(
            "data must have the shape (n_epochs, n_signals, n_times) or "
            f"(n_signals, n_times), with no empty axis, got {array.shape}."
        )
    return array
