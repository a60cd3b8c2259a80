"""Data with the confounds that a reviewer would raise, and the test of each.

A scenario gets a `Study`, and returns the default test. Without its confound, the same
noise is given to the plain test that would then be right, whose power is the yardstick.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal, stats

import mne_phasesync as ps

from .samples import SFREQ, eegmat, in_epochs, pink

_N_DRAWS = 60  # with which p < 0.05 has a chance of 4.9%
_REST_SECONDS = 176
POPULATION = 500  # subjects, from whom each group study draws its own
_EQUAL = 0.5  # the coherence, where both sides are coupled


@dataclass
class Study:
    """One data set's source of signals. ``effect`` is 0 for a null, and otherwise 1."""

    kind: str
    seed: int
    is_coupled: bool
    effect: float
    is_confounded: bool

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(self.seed)
        self.call = {"sfreq": SFREQ, "rng": self.seed, "n_jobs": 1}
        self.drawn = self.call | {"n_surrogates": _N_DRAWS}
        self.permuted = self.call | {"n_permutations": _N_DRAWS}
        self.coherence = _EQUAL * self.is_coupled
        self._people: list[np.ndarray] = []

    def unless_confounded(self, **arguments: object) -> dict[str, object]:
        """Return the yardstick's arguments, since the default test takes none."""
        return {} if self.is_confounded else arguments

    def alike(self, n: int, seconds: float) -> np.ndarray:
        """Return independent signals of one spectrum: stretches of one channel."""
        length, rng = round(seconds * SFREQ), self.rng
        if self.kind == "1/f noise":
            return _unit(pink((n, length), rng))
        if not self._people:
            whole = [x for x in eegmat() if x.shape[1] >= _REST_SECONDS * SFREQ]
            self._people = [whole[k] for k in rng.permutation(len(whole))]
        row = rng.choice(self._people.pop())
        row = np.roll(row, rng.integers(len(row)))[: n * length]
        return _unit(rng.permutation(row.reshape(n, length)))

    def apart(self, n: int, seconds: float) -> np.ndarray:
        """Return independent signals, of different people."""
        return np.vstack([self.alike(1, seconds) for _ in range(n)])


def _unit(data: np.ndarray) -> np.ndarray:
    """Scale to the same power from 4 to 30 Hz."""
    power = np.abs(np.fft.rfft(data)) ** 2
    freqs = np.fft.rfftfreq(data.shape[-1], 1 / SFREQ)
    band = 2 * power[:, (freqs >= 4) & (freqs <= 30)].sum(axis=1).mean()
    return data * data.shape[-1] / np.sqrt(band)


def _coupled(three: np.ndarray, coherence: float | np.ndarray) -> np.ndarray:
    """Mix the first signal into both others, 19 ms later into the second."""
    shared = np.array([three[0], np.roll(three[0], 3)])
    return np.sqrt(coherence) * shared + np.sqrt(1 - coherence) * three[1:]


def _narrowed(data: np.ndarray) -> np.ndarray:
    """Give all signals a sharp peak at 10 Hz, which leaves their coherence as it is."""
    return _unit(signal.lfilter(*signal.iirpeak(10, 8, SFREQ), data))


def _evoked(
    study: Study, n: int, seconds: float, at: float, varies: bool
) -> np.ndarray:
    """Return a theta response in two channels, whose size and latency may vary."""
    sizes, delays = study.rng.standard_normal((2, n, 1, 1)) * varies
    t = np.arange(round(seconds * SFREQ)) / SFREQ - at - np.c_[[0, 0.03]] - delays / 100
    waves = (1 + 0.4 * sizes) * np.exp(-(t**2) / 0.01) * np.cos(2 * np.pi * 6 * t)
    return 2.5 * waves * study.is_confounded


def _mixed(study: Study, seconds: float, lagged: float) -> np.ndarray:
    """Return five channels with three sources at zero lag, or as much of their own."""
    data, weights = study.apart(5, seconds), study.rng.uniform(0.3, 1, (5, 3))
    shared = study.apart(3, seconds)
    data[:2] += lagged * study.effect * _coupled(study.apart(3, seconds), 1.0)
    rolls = np.arange(5) * (not study.is_confounded) * data.shape[1] // 5
    return data + [
        w @ np.roll(shared, k, 1) for w, k in zip(weights, rolls, strict=True)
    ]


def _slope(n_epochs: int, study: Study) -> object:
    """Test around a quarter cycle of lag, where mixing adds only to the noise."""
    data = in_epochs(_mixed(study, 60, 1.25), n_epochs)
    call = study.unless_confounded(
        surrogate="trial_shuffle" if n_epochs > 1 else "segment_shuffle"
    )
    return ps.phase_sync_test(
        data.squeeze(), "psi", fmin=6, fmax=20, **call, **study.drawn
    )


def _clusters(n_epochs: int, study: Study) -> object:
    data = in_epochs(_mixed(study, 60, 0.9 if n_epochs > 1 else 0.55), n_epochs)
    call = {
        "freqs": [8, 10, 12, 14],
        "n_cycles": 4,
        "decim": 4,
        "correction": "cluster",
    }
    if n_epochs > 1:
        data[:, 2:4] += _evoked(study, n_epochs, 60 / n_epochs, 0.75, True)
        call |= {"tmin": 0.4, "tmax": 1.1, "decim": 16}
    call |= study.unless_confounded(
        surrogate="trial_shuffle" if n_epochs > 1 else "time_shift"
    )
    return ps.phase_sync_test(data.squeeze(), "wpli", **call, **study.drawn)


_THETA_ALPHA = {"freqs": [6, 10], "n_cycles": 3, "decim": 8}


def _evoked_baseline(over: str, varies: bool, study: Study) -> object:
    more = (0.4 if over == "trials" else 0.5) * study.effect
    is_after = np.tile(np.arange(2 * SFREQ) >= SFREQ, 29)
    coherence = study.coherence + more * is_after * (1 - study.coherence)
    data = in_epochs(_coupled(study.alike(3, 58), coherence), 29)
    data += _evoked(study, 29, 2, 1.3, varies)
    call = {"baseline": (0.1, 0.85), "tmin": 1.15, "over": over} | _THETA_ALPHA
    call |= study.unless_confounded(evoked="keep") | study.permuted
    return ps.phase_sync_baseline(data, "plv", **call)


def _evoked_contrast(n_first: int, n_second: int, study: Study) -> object:
    n = n_first + n_second
    order = study.rng.permutation(n)
    more = 0.55 * study.effect * (1 - study.coherence) * np.repeat(order < n_first, 160)
    data = in_epochs(_coupled(study.alike(3, n), study.coherence + more), n)
    first, second = np.split(data[order.argsort()], [n_first])
    first += _evoked(study, n_first, 1, 0.35, True)
    second += 0.3 * _evoked(study, n_second, 1, 0.35, True)
    call = {"tmin": 0.15, "tmax": 0.85} | _THETA_ALPHA
    call |= study.unless_confounded(evoked="keep") | study.permuted
    return ps.phase_sync_contrast(first, second, **call)


def _modulated(study: Study, depth: float, transient: float) -> np.ndarray:
    """Return 30 epochs of a slow and a fast channel, with a sharp evoked transient."""
    slow, fast = study.apart(2, 60)
    theta = signal.sosfiltfilt(
        signal.butter(2, (5, 7), "band", output="sos", fs=SFREQ), slow
    )
    data = in_epochs(
        np.array([slow, fast * (1 + depth * np.cos(np.angle(signal.hilbert(theta))))]),
        30,
    )
    spike = np.exp(-((np.arange(2 * SFREQ) / SFREQ - 1) ** 2) / 7e-5)
    return data + transient * spike * study.is_confounded


_PAC = {"phase_freqs": [6], "amp_freqs": [25, 32], "indices": (0, 1)}


def _coupling(study: Study) -> object:
    data = _modulated(study, 0.1 * study.effect, 5)
    call = study.unless_confounded(evoked="keep") | study.drawn
    return ps.phase_amplitude_coupling(data, **_PAC, **call)


def _coupling_contrast(study: Study) -> object:
    depth = 0.3 * study.is_coupled
    halves = np.arange(30) < 15
    state = study.rng.bit_generator.state, list(study._people)
    first = _modulated(study, depth + 0.25 * study.effect, 5)
    study.rng.bit_generator.state, study._people = state
    second = _modulated(study, depth, 1)
    halves = study.rng.permutation(halves)
    call = study.unless_confounded(evoked="keep") | study.permuted
    return ps.phase_amplitude_contrast(first[halves], second[~halves], **_PAC, **call)


def _two_widths(study: Study, more: float) -> list[np.ndarray]:
    """Return 29 trials with a sharp peak, and 29 of the same channel without one.

    The yardstick has the peak on both sides.
    """
    stretch, sides = study.alike(1, 174)[0], []
    for is_sharp, extra in ((True, more), (not study.is_confounded, 0)):
        stretch = stretch[::-1]
        whole = _narrowed(stretch[np.newaxis]) if is_sharp else stretch
        # A delay would lower a wide rhythm's coupling, so the lag is one of phase.
        turned = (signal.hilbert(whole) * np.exp(-1.2j)).real
        order = study.rng.permutation(87).reshape(3, 29)
        pieces, turned = (each.reshape(87, -1)[order] for each in (whole, turned))
        coherence = study.coherence + extra * study.effect
        both = coherence**0.5 * np.array([pieces[0], turned[0]])
        sides.append((both + (1 - coherence) ** 0.5 * pieces[1:]).swapaxes(0, 1))
    return sides


_ALPHA = {"bands": "alpha", "decim": 4}


def _plain_t(sides: list[np.ndarray], method: str, study: Study) -> bool:
    call = {"over": "time", "pairs": [(0, 1)], "n_jobs": 1} | _ALPHA
    scores = (ps.phase_sync_array(x, SFREQ, method, **call).get_data() for x in sides)
    return stats.ttest_ind(*scores, equal_var=False).pvalue.item() < 0.05


def _width_contrast(method: str, study: Study) -> object:
    sides = _two_widths(study, 0.42)
    if not study.is_confounded:
        return _plain_t(sides, method, study)
    return ps.phase_sync_contrast(
        *sides, method, over="time", **_ALPHA, **study.permuted
    )


def _width_baseline(study: Study) -> object:
    sides = _two_widths(study, 0.42)
    if not study.is_confounded:
        return _plain_t(sides, "plv", study)
    data = np.concatenate(sides[::-1], axis=2)
    call = {"baseline": (0.1, 1.85), "tmin": 2.15} | _ALPHA | study.permuted
    return ps.phase_sync_baseline(data, **call)


def _common_driver(study: Study) -> object:
    noise = study.apart(3, 40)[:, ::2]  # at 80 Hz, within the recordings' low-pass
    driver = signal.lfilter([1], [1, -1.25, 0.8], noise[0])
    driven = 0.4 * study.is_confounded * np.array([np.roll(driver, k) for k in (1, 3)])
    data = np.vstack([driver, noise[1:] + driven])
    data[2] += 0.11 * study.effect * np.roll(noise[1], 2)
    call = {"pairs": [(1, 2), (2, 1)], "n_surrogates": _N_DRAWS, "rng": study.seed}
    return ps.var_connectivity(
        in_epochs(data, 20), "gpdc", sfreq=80, bands="alpha", **call
    )


def _short_window(study: Study) -> object:
    data = in_epochs(_coupled(study.apart(3, 160), 0.995 * study.effect), 80)
    call = {"bands": "alpha", "tmin": 0.8, "tmax": 1.2, "decim": 4}
    call |= study.unless_confounded(surrogate="trial_shuffle") | study.drawn
    return ps.phase_sync_test(data, "splv", **call)


def _few_segments(study: Study) -> object:
    data = _coupled(study.alike(3, 8), 0.45 * study.effect)
    call = {"mode": "welch", "fmin": 8, "fmax": 30} | study.drawn
    if not study.is_confounded:  # as epochs, whose orders are many
        data, call = in_epochs(data, 8), call | {"mode": "fourier"}
    return ps.phase_sync_test(data, "coh", **call)


def _steady(study: Study) -> object:
    """Both channels have an unrelated rhythm at 10 Hz. The effect is broadband."""
    data = _coupled(study.alike(3, 30), 0.25 * study.effect)
    turns = 10 * np.arange(data.shape[1]) / SFREQ + study.rng.random((2, 1))
    data += 3 * study.is_confounded * np.sin(2 * np.pi * turns)
    return ps.phase_sync_test(data, fmin=[8, 20], fmax=[12, 30], decim=2, **study.drawn)


def _few_trials(study: Study) -> object:
    data = study.apart(6, 24)
    data[:2] = _coupled(study.alike(3, 24), 0.6 * study.effect)
    call = {"bands": "alpha", "decim": 8} | study.unless_confounded(correction="tfce")
    return ps.phase_sync_test(in_epochs(data, 12), "wpli", **call, **study.drawn)


def _unlike_bands(study: Study) -> object:
    data, shared = study.apart(4, 30), study.apart(1, 30)
    high = signal.butter(4, 28, "high", output="sos", fs=SFREQ)
    sizes = signal.sosfilt(high, data).std(axis=1)
    shared = signal.sosfilt(high, shared)
    data[:2] += 0.5 * study.effect * np.c_[sizes[:2]] * shared / shared.std()
    bands = ["delta", "alpha", "gamma"] if study.is_confounded else ["gamma"]
    call = study.unless_confounded(correction="max") | study.drawn
    return ps.phase_sync_test(data, bands=bands, decim=2, **call)


def _evoked_spectrum(study: Study) -> object:
    data = in_epochs(study.apart(4, 30), 30)
    data[:, 0] += (
        0.14 * study.effect * np.cos(2 * np.pi * 20 * np.arange(SFREQ) / SFREQ)
    )
    call = study.unless_confounded(correction="max", n_surrogates=_N_DRAWS, rng=0)
    return ps.evoked_coherence(data, sfreq=SFREQ, fmax=40, **call)


def _bicoherence(study: Study) -> object:
    seed, target = study.apart(2, 60)
    band = signal.butter(2, (7, 23), "band", output="sos", fs=SFREQ)
    target = target + 0.7 * study.effect * signal.sosfiltfilt(band, seed) ** 2
    call = {"indices": (0, 1)} | study.call
    call |= study.unless_confounded(correction="max", n_surrogates=_N_DRAWS)
    return ps.bispectrum(np.array([seed, target]), (8, 12), (16, 22), **call)


@cache
def _subject(kind: str, number: int, shape: tuple[int, float], *how: Any) -> Any:
    """Return one result for (trials, seconds): a coupled pair, and a third channel."""
    (n_trials, seconds), (method, coherence, is_narrow) = shape, how
    study = Study(kind, number, False, 0, False)
    data = study.alike(4, n_trials * seconds)
    data = np.vstack([_coupled(data[:3], coherence), data[3]])
    data = in_epochs(_narrowed(data) if is_narrow else data, n_trials)
    call = {"mode": "fourier", "fmin": 10, "fmax": 24}
    if seconds > 1:
        call = {"over": "time", "average": True} | _ALPHA
    return ps.phase_sync_array(data, SFREQ, method, n_jobs=1, **call)


def _groups(study: Study, *sides: tuple[Any, ...]) -> list[list[Any]]:
    """Draw from a population. A side is (subjects, trials, seconds, method, ...)."""
    numbers = iter(study.rng.permutation(POPULATION).tolist())
    return [
        [
            _subject(study.kind, k, (trials[k % len(trials)], seconds), *how)
            for k in islice(numbers, n)
        ]
        for n, trials, seconds, *how in sides
    ]


def _tested(study: Study, groups: list[list[Any]], **design: object) -> object:
    call = {"n_permutations": _N_DRAWS, "rng": study.seed, "n_jobs": 1}
    design |= {"paired": False} if len(groups) > 1 else {}
    return ps.phase_sync_group(*groups, **design, **call)


def _unequal_trials(counts: tuple[range, range], side: int, study: Study) -> object:
    """Put the effect on one side. The yardstick has the first's trials on both."""
    sides = [
        (10, own if study.is_confounded else counts[0], 0.5, "plv", coherence, False)
        for own, coherence in zip(
            counts,
            study.coherence + 0.3 * study.effect * (np.arange(2) == side),
            strict=True,
        )
    ]
    return _tested(study, _groups(study, *sides))


def _unequal_seconds(study: Study) -> object:
    longer = 40 if study.is_confounded else 20
    first = 10, [1], 20, "plv", study.coherence + 0.17 * study.effect, False
    second = 10, [1], longer, "plv", study.coherence, False
    return _tested(study, _groups(study, first, second))


def _unequal_widths(study: Study) -> object:
    coherence = study.coherence + 0.42 * study.effect
    first = 10, [10], 2, "plv", coherence, True
    second = 10, [10], 2, "plv", study.coherence, not study.is_confounded
    return _tested(study, _groups(study, first, second))


def _unequal_spread(has_covariate: bool, study: Study) -> object:
    """Eight patients vary twice as much as 24 controls, about the same mean."""
    how = [30], 0.5, "plv", study.coherence, False
    mean = _population_mean(study.kind, study.coherence)
    # The yardstick's groups have the one spread that gives the same standard error.
    scales = (2, 1) if study.is_confounded else (1.8, 1.8)
    effect = (
        0.14 * study.effect * np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])[..., None]
    )
    groups = [
        [_holding(each, mean + scale * (each.get_data() - mean) + more) for each in own]
        for own, scale, more in zip(
            _groups(study, (8, *how), (24, *how)), scales, (effect, 0), strict=True
        )
    ]
    if has_covariate and study.is_confounded:
        table = pd.DataFrame({"age": study.rng.standard_normal(32)})
        return _tested(study, groups, table=table, covariates="age")
    return _tested(study, groups)


@cache
def _population_mean(kind: str, coherence: float) -> np.ndarray:
    how = (30, 0.5), "plv", coherence, False
    return np.mean([_subject(kind, k, *how).get_data() for k in range(POPULATION)], 0)


def _holding(result: Any, values: np.ndarray) -> Any:
    own = copy(result)
    own._obj = result.xarray.copy(data=values.reshape(result.xarray.shape))
    return own


def _unbiased_over_time(study: Study) -> object:
    """Compare, for the yardstick, PLV with that of a group with no coupling."""
    coherence = 0.4 * study.effect
    sides = [(10, [10], 2, "ppc", coherence, True)]
    if not study.is_confounded:
        sides = [(10, [10], 2, "plv", each, True) for each in (coherence, 0.0)]
    return _tested(study, _groups(study, *sides))


Scenario = Callable[[Study], object]

# Those of one recording have no two sides that could be equally coupled.
OF_ONE_SIDE: dict[str, Scenario] = {
    "PSI, shared sources, epochs": partial(_slope, 30),
    "PSI, shared sources, Raw": partial(_slope, 1),
    "wPLI clusters, shared sources, evoked": partial(_clusters, 40),
    "wPLI clusters, shared sources, Raw": partial(_clusters, 1),
    "Phase-amplitude, evoked transient": _coupling,
    "GPDC, common driver": _common_driver,
    "Single trials of 400 ms": _short_window,
    "Welch coherence of 8 s": _few_segments,
    "Steady rhythm": _steady,
    "wPLI of 12 trials": _few_trials,
    "Gamma beside delta": _unlike_bands,
    "Evoked coherence": _evoked_spectrum,
    "Bicoherence": _bicoherence,
    "Group, PPC over time, sharp peak": _unbiased_over_time,
}
OF_TWO_SIDES: dict[str, Scenario] = {
    "Baseline, fixed evoked": partial(_evoked_baseline, "trials", False),
    "Baseline, varying evoked": partial(_evoked_baseline, "trials", True),
    "Baseline over time, varying evoked": partial(_evoked_baseline, "time", True),
    "Contrast of 29 and 29, varying evoked": partial(_evoked_contrast, 29, 29),
    "Contrast of 12 and 46, varying evoked": partial(_evoked_contrast, 12, 46),
    "Phase-amplitude contrast, transient": _coupling_contrast,
    "Contrast of PLV, sharper peak": partial(_width_contrast, "plv"),
    "Contrast of coherence, sharper peak": partial(_width_contrast, "coh"),
    "Contrast of wPLI, sharper peak": partial(_width_contrast, "wpli"),
    "Contrast of PPC, sharper peak": partial(_width_contrast, "ppc"),
    "Baseline of PLV, sharper peak": _width_baseline,
    "Groups, unequal spread": partial(_unequal_spread, False),
    "Groups, unequal spread, covariate": partial(_unequal_spread, True),
    "Groups, 30 and 60 trials": partial(
        _unequal_trials, (range(30, 31), range(60, 61)), 0
    ),
    "The same, effect in the second": partial(
        _unequal_trials, (range(30, 31), range(60, 61)), 1
    ),
    "Groups, 40 to 60 trials": partial(_unequal_trials, (range(40, 61),) * 2, 0),
    "Groups, 20 and 40 s": _unequal_seconds,
    "Groups, sharper peak": _unequal_widths,
}
