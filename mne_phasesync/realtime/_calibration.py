"""What is learned from a person's baseline."""

from fractions import Fraction

import mne
import numpy as np
from mne.io import BaseRaw
from scipy.signal import resample_poly

from .._engine import budget
from .._engine.signals import split
from .._inputs.annotations import clean_spans, read_with_gaps
from .._inputs.edf import with_pauses
from .._utils.messages import bare_name, listing, warn
from . import _predictive
from ._chance import Stretch, clean_starts, fewest_starts
from ._filter_design import Design
from ._filters import Filter
from ._setup import Setup

_ENOUGH_SECONDS = 8.0
_BLOCK = 4096  # samples that are filtered at a time


class Calibration:
    """The fitted filters, the usual amplitudes and the source of chance levels.

    ``inputs`` holds the channels that the signals are made of, with NaN for gaps.
    """

    def __init__(self, setup: Setup, inputs: np.ndarray) -> None:
        self._setup, self.seconds = setup, inputs.shape[1] / setup.sfreq
        self._refuse_if_short()
        conditioner, blocks = setup.conditioner(), _blocks(inputs.shape[1])
        parts = [conditioner(inputs[:, block], False)[:2] for block in blocks]
        steps, faults = (np.hstack(each) for each in zip(*parts, strict=True))
        clean, paired = faults == 0, setup.pairs.channels
        is_usable = self._usable(clean)
        self.designs: list[Design] = list(setup.designs)
        self.own_taps: list[np.ndarray] = []
        if setup.filter == "predictive":
            pooled = paired[is_usable[paired]]
            for k, band in enumerate(setup.bands):
                design, own = _predictive.fit(
                    self.designs[k], band, steps, clean, pooled
                )
                self.designs[k] = design
                self.own_taps.append(own)
        shape = len(setup.bands), len(paired), steps.shape[1]
        self.stretch = Stretch(np.empty(shape, complex), clean[paired])
        self.amplitudes = np.full((len(steps), len(setup.bands)), np.nan)  # medians
        for k, design in enumerate(self.designs):
            coefs = _filtered(design, steps, faults)
            self.stretch.coefs[k] = np.where(clean[paired], coefs[paired], 1)
            for signal in np.flatnonzero(is_usable):
                envelope = np.abs(coefs[signal, clean[signal]])
                self.amplitudes[signal, k] = np.median(envelope)

    def _refuse_if_short(self) -> None:
        if self.seconds < (least := shortest_baseline(self._setup)):
            raise ValueError(
                f"The baseline has {self.seconds:.3g} s, and these settings need at "
                f"least {least:.2g} s. Record about 30 s."
            )

    def _usable(self, clean: np.ndarray) -> np.ndarray:
        """Say which signals have enough clean windows, and warn of the rest."""
        setup = self._setup
        counts = np.array([len(clean_starts(each, setup.length)) for each in clean])
        is_usable = counts >= fewest_starts(setup.length, setup.sfreq)
        paired = setup.pairs.channels
        missing = listing([setup.names[k] for k in paired if not is_usable[k]])
        cause = "flat, NaN, marked as bad or over the reject limit for nearly all of it"
        if setup.mixing.matrix is not None:
            cause += ", or depend on a channel that is. List such a channel in bads"
        if not is_usable[paired][setup.pairs.ends].all(axis=0).any():
            raise ValueError(f"The baseline is of no use: {missing} are {cause}.")
        if missing:
            warn(
                f"In the baseline, {missing} are {cause}. Their chance levels are NaN."
            )
        seconds = min(clean[k].sum() for k in paired if is_usable[k]) / setup.sfreq
        if seconds < _ENOUGH_SECONDS:
            warn(
                f"Only {seconds:.2g} s of the baseline are clean and settled, so its "
                "chance levels are rough. Record about 30 s."
            )
        return is_usable


def shortest_baseline(setup: Setup) -> float:
    """Return the seconds that hold a few windows, once the filters have settled."""
    n_shifts = fewest_starts(setup.length, setup.sfreq) + 1
    return (setup.conditioner().n_settle + setup.length + n_shifts) / setup.sfreq


def longest_baseline(setup: Setup) -> int:
    """Return how many samples of a baseline are used: a minute, or what fits."""
    fitting = budget.BASELINE // (16 * len(setup.bands) * len(setup.names))
    return max(fitting, round(60 * setup.sfreq))


def read_baseline(raw: BaseRaw, setup: Setup) -> np.ndarray:
    """Return the inputs of a recording at the engine's rate, with NaN for bad spans."""
    raw, names = with_pauses(raw), setup.mixing.input_names
    spellings = {bare_name(name): name for name in raw.ch_names}
    names = [n if n in raw.ch_names else spellings.get(bare_name(n), n) for n in names]
    if missing := [name for name in names if name not in raw.ch_names]:
        raise ValueError(
            f"The baseline lacks the channels {listing(missing)}. It has "
            f"{listing(raw.ch_names)}."
        )
    ratio = Fraction(setup.sfreq / raw.info["sfreq"]).limit_denominator(200)
    if max(band.fmax for band in setup.bands) >= raw.info["sfreq"] / 2:
        raise ValueError(
            f"A baseline sampled at {raw.info['sfreq']:g} Hz cannot hold these bands."
        )
    stop = min(int(longest_baseline(setup) / ratio), raw.n_times)
    picks = mne.pick_channels(raw.ch_names, names, ordered=True)
    data = read_with_gaps(raw, clean_spans(raw), 0, stop, picks)
    data[np.isin(names, raw.info["bads"])] = np.nan
    if ratio == 1:
        return data
    # An offset would come out as a ripple, and hide a flat channel.
    first = data[np.arange(len(data)), np.isfinite(data).argmax(axis=1)]
    return resample_poly(
        data - first[:, np.newaxis], *ratio.as_integer_ratio(), axis=1, padtype="edge"
    )


def _blocks(n_samples: int) -> list[slice]:
    return [slice(*span) for span in split(0, n_samples, _BLOCK)]


def _filtered(design: Design, steps: np.ndarray, faults: np.ndarray) -> np.ndarray:
    run = Filter(design, len(steps))
    return np.hstack(
        [run(steps[:, k].copy(), faults[:, k].copy()) for k in _blocks(steps.shape[1])]
    )
