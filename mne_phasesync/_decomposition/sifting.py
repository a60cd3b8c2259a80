"""Empirical mode decomposition."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._engine.screening import screen
from .._planning.diagnosis import Passes, Use
from .._planning.public import public
from .._planning.request import Request
from .._planning.run import working
from .._planning.samples import SamplePlan
from .._transforms.emd import sifted
from .._utils.checks import MOST_ITERATIONS, whole_number
from .._utils.flat import in_flat_run, live_runs
from .._utils.memory import check_fits
from .._utils.types import Data, Delays, Notch, Picks, Verbose
from .result import IntrinsicModes


@public
def intrinsic_modes(
    inst: Data,
    *,
    n_sifts: int = 10,
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    picks: Picks | None = None,
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
) -> IntrinsicModes:
    """Decompose each signal into the intrinsic modes that ``mode="emd"`` chooses from.

    Parameters
    ----------
    inst : Epochs | Raw | array
        The data. Each epoch, and each clean stretch that is not flat, is decomposed by
        itself.
    n_sifts : int
        The siftings for each mode.

    Returns
    -------
    result : IntrinsicModes

    Notes
    -----
    A sifting subtracts the mean of the cubic splines through the maxima and through the
    minima :footcite:p:`Huang1998`. What is left is a mode, and the rest is sifted in
    turn, so the signal is the sum of its modes and the residue. A mode's number does
    not say its frequency, which differs between channels and epochs: compare modes by
    ``freqs``.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import numpy as np
    >>> times = np.arange(1000) / 250
    >>> two_tones = np.sin(2 * np.pi * 40 * times) + np.sin(2 * np.pi * 6 * times)
    >>> intrinsic_modes(two_tones, sfreq=250).freqs[0, :2].tolist()
    [40.0, 6.0]
    """
    request = Request.of(locals(), dropouts="keep")  # each flat run is left out below
    n_sifts = whole_number("n_sifts", n_sifts, minimum=1, maximum=MOST_ITERATIONS)
    with working(request) as workers:
        plan = SamplePlan.of(inst, request, paired=False)
        signals = plan.signals
        shape = signals.n_trials, len(signals.names), signals.n_times
        most = 2 * signals.n_times.bit_length()
        check_fits(8 * most * int(np.prod(shape)), "The modes", ["picks", "cropping"])
        channels = np.arange(shape[1])
        screen(signals, channels, signals.spans, workers.uncounted(), warns=False)
        plan = plan.checked(request, Use(signals, channels, Passes.everything()))
        signals = plan.signals

        def decompose(place: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
            trial, channel = slice(place[0], place[0] + 1), np.array(place[1:])
            samples = np.full(signals.n_times, np.nan)
            runs = []
            for start, stop in signals.spans:
                own = samples[start:stop] = signals.read(
                    trial, channel, slice(start, stop)
                )[0, 0]
                runs += (start + live_runs(in_flat_run(own, signals.sfreq))).tolist()
            return _decompose(samples, runs, n_sifts)

        places = list(np.ndindex(shape[:2]))
        found = list(workers.map(decompose, places))
    n_modes = max(len(freqs) for _, freqs in found)
    data = np.zeros((*shape[:2], n_modes + 1, shape[2]))
    freqs = np.full((*shape[:2], n_modes), np.nan)
    for place, (rows, cycles) in zip(places, found, strict=True):
        data[place] = 0 * rows[-1]  # which is NaN in BAD spans
        data[place][[*range(len(cycles)), -1]] = rows
        freqs[place][: len(cycles)] = cycles * signals.sfreq
    if signals.continuous:
        data, freqs = data[0], freqs[0]
    return IntrinsicModes(
        data[..., :-1, :],
        data[..., -1, :],
        freqs,
        np.asarray(signals.time(np.arange(signals.n_times))),
        list(signals.names),
        plan.parameters() | {"method": "emd", "options": {"n_sifts": n_sifts}},
        _origin=plan.recording.origin,
    )


def _decompose(
    samples: np.ndarray, runs: list[list[int]], n_sifts: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the modes and then the residue, and the modes' cycles per sample."""
    modes: list[np.ndarray] = []
    cycles: list[list[tuple[float, int]]] = []
    for start, stop in runs:
        group = samples[np.newaxis, np.newaxis, start:stop]
        for number, (mode, freq) in enumerate(sifted(group, False, n_sifts)):
            if number == len(modes):
                modes.append(0 * samples)
                cycles.append([])
            modes[number][start:stop] = mode[0, 0]
            cycles[number].append((freq.item(), stop - start))
    means = [np.average(f, weights=n) for f, n in map(np.transpose, cycles)]
    return np.array([*modes, samples - sum(modes)]), np.array(means)
