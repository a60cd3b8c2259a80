"""Simulated rhythms with known synchrony, and the noise around them."""

from collections.abc import Sequence
from string import ascii_uppercase

import mne
import numpy as np

from .._utils.checks import number, numbers, whole_number
from .._utils.resources import check_fits
from .._utils.types import Seed

AMPLITUDE = 10e-6
_LINE_WIDTH = 1.0  # Hz; real rhythms drift in phase

_RAMP = 0.05  # seconds in which locking sets in


def sample_times(
    duration: float, sfreq: float, freq: float, n_epochs: int, n_signals: int
) -> np.ndarray:
    """Return the times of an epoch from 0, after checking that it can hold a rhythm."""
    sfreq = number("sfreq", sfreq, positive=True)
    if number("The frequency", freq, positive=True) >= sfreq / 2:
        raise ValueError(
            f"{freq:g} Hz is not below the Nyquist frequency, {sfreq / 2:g} Hz."
        )
    n_times = round(number("The duration", duration, positive=True) * sfreq)
    if n_times < 2:
        raise ValueError(
            f"The duration must be at least 2 samples, got {duration:g} s."
        )
    count = whole_number("n_epochs", n_epochs, minimum=1) * n_signals * n_times
    remedies = ["fewer n_epochs", "a shorter duration", "a lower sfreq"]
    check_fits(48 * count, "The simulation", remedies)
    return np.arange(n_times) / sfreq


def drifting_phases(
    shape: tuple[int, ...], freq: float, sfreq: float, rng: np.random.Generator
) -> np.ndarray:
    """Return phases that start at random, and drift about a frequency."""
    jitter = np.sqrt(2 * np.pi * _LINE_WIDTH / sfreq)
    steps = rng.normal(2 * np.pi * freq / sfreq, jitter, shape)
    return rng.uniform(-np.pi, np.pi, (*shape[:-1], 1)) + steps.cumsum(axis=-1)


def pink_noise(
    shape: tuple[int, ...], snr: float, rng: np.random.Generator
) -> np.ndarray:
    """Return 1/f noise at a given ratio to a sine of amplitude 1."""
    spectrum = np.fft.rfft(rng.standard_normal(shape))
    spectrum[..., 0] = 0
    spectrum[..., 1:] /= np.sqrt(np.arange(1, spectrum.shape[-1]))
    noise = np.fft.irfft(spectrum, shape[-1])
    return noise / (noise.std() * np.sqrt(2 * number("snr", snr, positive=True)))


def as_epochs(
    data: np.ndarray, names: list[str], sfreq: float, tmin: float
) -> mne.EpochsArray:
    """Wrap signals of about unit size as EEG epochs."""
    info = mne.create_info(names, sfreq, "eeg")
    events = np.zeros((len(data), 3), int)
    events[:, 0], events[:, 2] = np.arange(len(data)) * data.shape[-1], 1
    return mne.EpochsArray(
        AMPLITUDE * data, info, events, tmin, {"simulated": 1}, verbose="warning"
    )


def locked_pairs(
    lags: Sequence[float | None] = (np.pi / 4, None),
    *,
    freq: float = 10.0,
    snr: float = 1.0,
    interval: tuple[float, float] | None = None,
    n_epochs: int = 60,
    tmin: float = -1.0,
    duration: float = 3.0,
    sfreq: float = 250.0,
    rng: Seed | None = None,
) -> mne.EpochsArray:
    """Simulate pairs of rhythms at a fixed lag, in 1/f noise.

    Parameters
    ----------
    lags : sequence of (float | None)
        For each pair, the radians by which its first channel leads, or None for two
        independent rhythms.
    freq : float
        The rhythms' frequency, in Hz. Their phase is random in each epoch, and drifts.
    snr : float
        The variance of a rhythm over that of its noise.
    interval : tuple of float | None
        The times between which the pairs are locked. The default is always.
    n_epochs : int
        The number of epochs.
    tmin, duration : float
        The first time and the length of an epoch, in seconds.
    sfreq : float
        The sampling frequency, in Hz.
    rng : int | numpy.random.Generator | None
        The source of randomness.

    Returns
    -------
    epochs : mne.EpochsArray
        The channels are ``A1``, ``A2``, ``B1``, ``B2`` and so on.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> simulation.locked_pairs((0.5, None), interval=(0, 1), rng=0).ch_names
    ['A1', 'A2', 'B1', 'B2']
    """
    if not 1 <= len(lags) <= len(ascii_uppercase):
        raise ValueError(f"lags must have 1 to 26 entries, got {len(lags)}.")
    rng = np.random.default_rng(rng)
    times = number("tmin", tmin) + sample_times(
        duration, sfreq, freq, n_epochs, 2 * len(lags)
    )
    shape = (n_epochs, 2 * len(lags), len(times))
    phases = drifting_phases(shape, freq, sfreq, rng)
    data = np.cos(phases)
    locked = np.ones(len(times))
    if interval is not None:
        inside = np.minimum(times - interval[0], interval[1] - times)
        locked = np.clip(inside / _RAMP + 0.5, 0, 1)
    for pair, lag in enumerate(lags):
        if lag is not None:
            follower = np.cos(phases[:, 2 * pair] - number("A lag", lag))
            data[:, 2 * pair + 1] += locked * (follower - data[:, 2 * pair + 1])
    names = [f"{letter}{k}" for letter in ascii_uppercase[: len(lags)] for k in (1, 2)]
    return as_epochs(data + pink_noise(shape, snr, rng), names, sfreq, tmin)


def common_source(
    gains: Sequence[float] = (1.0, 0.7),
    *,
    freq: float = 10.0,
    snr: float = 1.0,
    n_epochs: int = 60,
    tmin: float = -1.0,
    duration: float = 3.0,
    sfreq: float = 250.0,
    rng: Seed | None = None,
) -> mne.EpochsArray:
    """Simulate volume conduction: one rhythm reaches every channel with no lag.

    PLV and coherence are high although nothing interacts. Measures that ignore zero
    lag, such as wPLI, stay at chance.

    Parameters
    ----------
    gains : sequence of float
        The rhythm's weight in each channel. Each also has its own 1/f noise.
    freq, snr, n_epochs, tmin, duration, sfreq, rng
        As in :func:`locked_pairs`; ``snr`` holds for a gain of 1.

    Returns
    -------
    epochs : mne.EpochsArray
        The channels are ``E1``, ``E2`` and so on.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> len(simulation.common_source((1.0, 0.5, -0.5), rng=0).ch_names)
    3
    """
    rng, weights = np.random.default_rng(rng), numbers("gains", gains)
    shape = (
        n_epochs,
        1,
        len(sample_times(duration, sfreq, freq, n_epochs, len(weights))),
    )
    data = weights[:, np.newaxis] * np.cos(drifting_phases(shape, freq, sfreq, rng))
    names = [f"E{k + 1}" for k in range(len(weights))]
    return as_epochs(data + pink_noise(data.shape, snr, rng), names, sfreq, tmin)


def kuramoto_pair(
    *,
    freqs: tuple[float, float] = (40.0, 30.0),
    coupling: float = 300.0,
    interval: tuple[float, float] = (0.3, 0.6),
    snr: float | None = None,
    n_epochs: int = 40,
    duration: float = 1.0,
    sfreq: float = 1000.0,
    rng: Seed | None = None,
) -> mne.EpochsArray:
    """Simulate two phase oscillators that are coupled for a while.

    With ``d = phi1 - phi2``, the phases follow ``phi1' = 2 pi f1 + K/2 sin d`` and
    ``phi2' = 2 pi f2 - K/2 sin d``, from random starts; the signals are their sines.
    If ``K > 2 pi |f1 - f2|`` they lock, near anti-phase: by default at -2.931 rad.

    The model is that of :footcite:t:`Kuramoto1984`.

    Parameters
    ----------
    freqs : tuple of float
        ``f1`` and ``f2``, in Hz.
    coupling : float
        ``K``, in radians per second.
    interval : tuple of float
        The times between which the coupling acts.
    snr : float | None
        The variance of a signal over that of added 1/f noise. The default is none.
    n_epochs, duration, sfreq, rng
        As in :func:`locked_pairs`. Epochs start at time 0.

    Returns
    -------
    epochs : mne.EpochsArray
        The channels are ``K1`` and ``K2``.

    Notes
    -----
    After the coupling ends all epochs drift alike, so PLV across trials stays at 1.
    Only the single-trial PLV falls again.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> len(simulation.kuramoto_pair(n_epochs=5, rng=0))
    5
    """
    from scipy.integrate import solve_ivp

    rng = np.random.default_rng(rng)
    times = sample_times(duration, sfreq, max(freqs), n_epochs, 2)
    starts = rng.uniform(-np.pi, np.pi, (n_epochs, 2, 1))
    free = starts + 2 * np.pi * np.reshape(freqs, (2, 1)) * times
    # The coupling adds to one phase what it takes from the other.
    on, off = np.clip(interval, 0, times[-1])
    detuning = 2 * np.pi * (freqs[0] - freqs[1])
    difference = starts[:, 0, 0] - starts[:, 1, 0]

    def slope(time: float, pull: np.ndarray) -> np.ndarray:
        return coupling / 2 * np.sin(difference + detuning * time + 2 * pull)

    pull = np.zeros((n_epochs, len(times)))
    if off > on:
        solution = solve_ivp(
            slope, (on, off), pull[:, 0], dense_output=True, rtol=1e-9, atol=1e-9
        )
        pull = solution.sol(times.clip(on, off))
    data = np.sin(free + np.stack([pull, -pull], axis=1))
    if snr is not None:
        data += pink_noise(data.shape, snr, rng)
    return as_epochs(data, ["K1", "K2"], sfreq, 0.0)


def frequency_steps(
    freqs: Sequence[float] = (11.8, 8.5, 12, 10, 11, 9, 8.5, 11, 12.5, 13),
    *,
    reference: float = 10.0,
    step_duration: float = 0.2,
    sfreq: float = 1000.0,
) -> mne.io.RawArray:
    r"""Simulate a steady sine beside one that steps through frequencies.

    Over a step of ``T`` seconds at ``f``, the single-trial PLV is
    :math:`|\operatorname{sinc}((f - f_\mathrm{ref}) T)|`. The defaults are the test
    signal of :footcite:t:`Ahmad2016`.

    Parameters
    ----------
    freqs : sequence of float
        The frequency of each step, in Hz. The phase is continuous.
    reference : float
        The frequency of the steady sine.
    step_duration : float
        The length of a step, in seconds.
    sfreq : float
        The sampling frequency, in Hz.

    Returns
    -------
    raw : mne.io.RawArray
        The channels are ``steady`` and ``stepped``, and each step is annotated.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> raw = simulation.frequency_steps([10, 12], step_duration=5)
    >>> con = raw.phase_sync("splv", fmin=8, fmax=13, window=0.5, step=0.5)
    >>> con.get_data()[0, 1, 0, [5, 15]].round(2).tolist()  # locked, then 2 Hz apart
    [1.0, 0.0]
    """
    steps = numbers("freqs", freqs)
    length = len(
        sample_times(step_duration, sfreq, max(*steps, reference), len(steps), 2)
    )
    rates = np.stack([np.full(len(steps), reference), steps]).repeat(length, axis=1)
    phases = 2 * np.pi * (rates.cumsum(axis=1) - rates) / sfreq
    info = mne.create_info(["steady", "stepped"], sfreq, "eeg")
    raw = mne.io.RawArray(AMPLITUDE * np.sin(phases), info, verbose="warning")
    onsets = np.arange(len(steps)) * length / sfreq
    labels = [f"{freq:g} Hz" for freq in steps]
    return raw.set_annotations(mne.Annotations(onsets, length / sfreq, labels))


def modulated_rhythm(
    *,
    phase_freq: float = 10.0,
    amp_freq: float = 40.0,
    depth: float = 0.8,
    snr: float = 1.0,
    interval: tuple[float, float] | None = None,
    n_epochs: int = 50,
    duration: float = 3.0,
    sfreq: float = 500.0,
    rng: Seed | None = None,
) -> mne.EpochsArray:
    """Simulate phase-amplitude coupling, in 1/f noise.

    A fast rhythm's amplitude is ``1 + depth * cos(phase)``, where the phase is that of
    channel ``A``'s slow rhythm. Channel ``B`` has the same modulation beside a slow
    rhythm of its own, so the coupling runs from ``A`` to both, and from ``B`` to none.

    Parameters
    ----------
    phase_freq, amp_freq : float
        The two frequencies, in Hz.
    depth : float
        The depth of the modulation.
    snr, interval, n_epochs, duration, sfreq, rng
        As in :func:`locked_pairs`; ``snr`` is the slow rhythm's. Epochs start at 0 s.

    Returns
    -------
    epochs : mne.EpochsArray

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> simulation.modulated_rhythm(phase_freq=6, amp_freq=60, rng=0).ch_names
    ['A', 'B']
    """
    rng = np.random.default_rng(rng)
    times = sample_times(duration, sfreq, amp_freq, n_epochs, 2)
    shape = (n_epochs, 2, len(times))
    slow = np.cos(drifting_phases(shape, number("phase_freq", phase_freq), sfreq, rng))
    start, end = numbers("interval", (0, duration) if interval is None else interval)
    amplitude = 1 + number("depth", depth) * slow[:, :1] * (
        (times >= start) & (times <= end)
    )
    fast = amplitude / 2 * np.cos(drifting_phases(shape, amp_freq, sfreq, rng))
    return as_epochs(slow + fast + pink_noise(shape, snr, rng), ["A", "B"], sfreq, 0.0)
