"""Arrays, and lists or generators of them."""

from typing import Any

import numpy as np

from .._engine.signals import Signals, Span
from .._utils.checks import number
from .channels import pick_listed, reasons_unlisted, refuse_repeats
from .recording import ArrayReader, Recording, Unpicked

_FEW_CHANNELS, _MOST_CHANNELS = 32, 512  # that an amplifier has

_HIGHEST_RATE = 1_000_000  # Hz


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
    every = Signals(
        ArrayReader(trials),
        labels,
        _checked_rate(sfreq),
        number("first_time", first_time),
        n_trials,
        n_times,
        spans=[Span(0, n_times)],
        continuous=continuous,
        is_complex=np.iscomplexobj(array),
    )
    if names is None and not every.is_complex:
        _refuse_swapped_axes(array, every.sfreq)
    signals = every.of_channels(chosen)
    left_out = reasons_unlisted(labels, signals.names)
    return Recording(signals, left_out, unpicked=Unpicked(every, chosen))


def _checked_rate(sfreq: object) -> float:
    if (rate := number("sfreq", sfreq, positive=True)) > _HIGHEST_RATE:
        raise ValueError(
            f"sfreq is in Hz, and at most {_HIGHEST_RATE:,}; got {rate:g}."
        )
    return rate


def _refuse_swapped_axes(array: np.ndarray, sfreq: float) -> None:
    """Raise for a table that plainly has a row for each sample."""
    *_, n_signals, n_times = array.shape
    if n_signals < max(2 * n_times, _FEW_CHANNELS) or n_times > _MOST_CHANNELS:
        return
    table = np.nan_to_num(array[(0,) * (array.ndim - 2)][:_MOST_CHANNELS].astype(float))
    # Neighbouring samples are alike, and more so than neighbouring channels.
    down, across = (np.abs(np.diff(table, axis=axis)).sum() for axis in (0, 1))
    is_brief = n_times < max(sfreq / 2, _FEW_CHANNELS) or array.ndim == 2
    is_tall = is_brief and n_signals >= 4 * n_times
    if across >= 2 * down or (is_tall and across >= down / 2):
        raise ValueError(
            f"The shape {array.shape} gives {n_signals} signals of {n_times} samples, "
            "so its last two axes seem to be swapped. Pass data.swapaxes(-1, -2). If "
            "the shape is right, give the signals' names."
        )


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
