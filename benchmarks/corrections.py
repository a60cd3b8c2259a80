"""The family-wise error of every test under each correction."""

from collections.abc import Callable
from functools import partial

import mne
import numpy as np
import pandas as pd

import mne_phasesync as ps

from .harness import Table
from .samples import KINDS, SFREQ, Sampler, in_epochs, processes

N_SETS, N_DRAWS, N_SUBJECTS = 400, 60, 16
# Among so many rates some are high by chance, so a high one is measured more closely.
N_MORE, HIGH = 800, 0.07
CORRECTIONS = ("max", "maxz", "cluster", "tfce")
_ARRAY = {"sfreq": SFREQ, "n_jobs": 1}
_WAVELETS = {"freqs": [8, 10, 12, 14], "n_cycles": 4}
_MAP = _ARRAY | _WAVELETS | {"tmin": 0.4, "tmax": 1.1, "decim": 16}
_BANDS = {"bands": ["theta", "alpha", "beta"]}
_PAC = {"phase_freqs": [5, 7, 9], "amp_freqs": [30, 35, 40]}
_JOINED = {"indices": (0, [1, 2]), "adjacency": np.ones((3, 3))}
_DRAWN, _PERMUTED = {"n_surrogates": N_DRAWS}, {"n_permutations": N_DRAWS}

Test = Callable[..., object]  # it takes a correction and a seed


def run() -> Table:
    """Count the data sets in which anything is significant."""
    table = Table("Test", "Data", "Sets", *(f"``{name}``" for name in CORRECTIONS))
    with processes() as pool:
        for name, make in TESTS.items():
            for kind in KINDS:
                call = partial(rejections, make, kind)
                found = pool.map(call, range(N_SETS))
                if np.mean(found, axis=0).max() > HIGH:
                    found += pool.map(call, range(N_SETS, N_SETS + N_MORE))
                shares = [f"{share:.1%}" for share in np.mean(found, axis=0)]
                print(name, kind, len(found), *shares, flush=True)
                table.add(name, kind, str(len(found)), *shares)
    return table


def rejections(make: Callable[[Sampler], Test], kind: str, seed: int) -> list[bool]:
    """Test one data set under each correction."""
    test = make(Sampler(kind, seed))
    return [test(correction=c, rng=seed).significant().any() for c in CORRECTIONS]


def _epochs(data: np.ndarray) -> np.ndarray:
    return in_epochs(data, round(data.shape[1] / SFREQ / 1.5))


def _shuffle(draw: Sampler) -> Test:
    return partial(ps.phase_sync_test, _epochs(draw.apart(5, 45)), **_MAP, **_DRAWN)


def _two_heads(draw: Sampler) -> Test:
    data = _epochs(np.vstack([draw.head(3, 45), draw.head(3, 45)]))
    pairs = ps.between([0, 1, 2], [3, 4, 5])
    return partial(ps.phase_sync_test, data, indices=pairs, **_MAP, **_DRAWN)


def _two_groups(draw: Sampler) -> Test:
    data = _epochs(np.vstack([draw.head(4, 45), draw.head(4, 45)]))
    pairs = ps.between([[0, 1], [2, 3]], [[4, 5], [6, 7]])
    return partial(ps.phase_sync_test, data, "mim", indices=pairs, **_MAP, **_DRAWN)


def _envelopes(draw: Sampler) -> Test:
    call = {"average": True, "decim": 4} | _ARRAY | _WAVELETS | _DRAWN
    return partial(ps.phase_sync_test, _epochs(draw.apart(4, 30)), "aec_orth", **call)


def _false_couples(draw: Sampler) -> Test:
    """Let everyone follow one stimulus, each with a strength of their own."""
    stimulus, info = _unit(draw.head(1, 15)), mne.create_info(2, SFREQ, "eeg")

    def person() -> mne.BaseEpochs:
        data = _unit(draw.head(2, 15)) + draw.rng.random() * stimulus
        return mne.EpochsArray(_epochs(data), info)

    dyads = [ps.join_people({"a": person(), "b": person()}) for _ in range(6)]
    call = {"decim": 2, "n_jobs": 1} | _WAVELETS | _PERMUTED
    return partial(ps.phase_sync_dyads, dyads, "splv", **call)


def _shift(draw: Sampler) -> Test:
    data = draw.apart(5, 40)
    return partial(ps.phase_sync_test, data, decim=2, **_ARRAY, **_BANDS, **_DRAWN)


def _shifted_envelopes(draw: Sampler) -> Test:
    raw = mne.io.RawArray(draw.apart(4, 50), mne.create_info(4, SFREQ, "eeg"))
    raw.set_annotations(mne.Annotations(draw.rng.uniform(0, 49, 8), 0.5, "BAD"))
    call = {"decim": 4, "n_jobs": 1} | _BANDS | _DRAWN
    return partial(ps.phase_sync_test, raw, "aec", **call)


def _mixed_wpli(surrogate: str, draw: Sampler) -> Test:
    data = _epochs(draw.mixed(draw.apart(6, 45)))
    call = {"surrogate": surrogate} | _MAP | _DRAWN
    return partial(ps.phase_sync_test, data, "wpli", **call)


def _two_sets(draw: Sampler, n_channels: int) -> list[np.ndarray]:
    return np.split(draw.rng.permutation(_epochs(draw.head(n_channels, 54))), [14])


def _contrast(over: str, draw: Sampler) -> Test:
    call = {"over": over} | _MAP | _PERMUTED | ({"decim": 2} if over == "time" else {})
    return partial(ps.phase_sync_contrast, *_two_sets(draw, 5), **call)


def _baseline(over: str, draw: Sampler) -> Test:
    call = {
        "baseline": (0.35, 0.75),
        "over": over,
        "decim": 2 if over == "time" else 16,
    }
    data = _epochs(draw.head(5, 45))
    return partial(
        ps.phase_sync_baseline, data, **call, **_ARRAY, **_WAVELETS, **_PERMUTED
    )


def _pac(draw: Sampler) -> Test:
    data = np.vstack([draw.head(1, 20), draw.head(2, 20)])
    call = _JOINED | _PAC | _ARRAY | _DRAWN
    return partial(_with_adjacency, ps.phase_amplitude_coupling, data, **call)


def _pac_contrast(draw: Sampler) -> Test:
    call = _PAC | _ARRAY | _PERMUTED
    return partial(ps.phase_amplitude_contrast, *_two_sets(draw, 2), **call)


def _bispectrum(draw: Sampler) -> Test:
    data = np.vstack([draw.head(1, 40), draw.head(2, 40)])
    call = _JOINED | _ARRAY | _DRAWN
    return partial(_with_adjacency, ps.bispectrum, data, (8, 12), (18, 22), **call)


def _evoked(draw: Sampler) -> Test:
    # With one length, all sets from a run would have nearly the same spectra.
    data = in_epochs(draw.head(5, 30 * draw.rng.integers(200, 280) / SFREQ), 30)
    call = {"fmin": 8, "fmax": 20, "sfreq": SFREQ, "adjacency": np.eye(5, k=1)} | _DRAWN
    return partial(_with_adjacency, ps.evoked_coherence, data, **call)


def _multiple(draw: Sampler) -> Test:
    data = np.vstack([draw.head(1, 40), draw.head(3, 40)])
    return partial(ps.multiple_coherence, data, 0, fmax=30, sfreq=SFREQ, **_DRAWN)


def _with_adjacency(function: Test, *data: np.ndarray, **call: object) -> object:
    if call["correction"] not in ("cluster", "tfce"):
        del call["adjacency"]
    return function(*data, **call)


def _order(over: str, draw: Sampler) -> Test:
    if over == "channels":
        data = _epochs(draw.apart(8, 6))
        return partial(ps.phase_order, data, **_MAP, **_DRAWN)
    call = {"over": over, "adjacency": np.eye(5, k=1)} | _MAP | _DRAWN
    return partial(_with_adjacency, ps.phase_order, _epochs(draw.head(5, 45)), **call)


def _direction(method: str, draw: Sampler) -> Test:
    """One source reaches three sensors at once, whose own noise is unequal."""
    source, *noise = (x / x.std() for x in draw.apart(4, 50))
    data = source + np.c_[[0.2, 0.7, 2]] * noise
    return partial(
        ps.var_connectivity, data, method, order=6, sfreq=SFREQ, **_BANDS, **_DRAWN
    )


def _partial_coherence(draw: Sampler) -> Test:
    call = {"order": 4, "sfreq": SFREQ} | _BANDS | _DRAWN
    return partial(ps.var_connectivity, _epochs(draw.apart(3, 24)), "pcoh", **call)


def _correlation(highpass: float | None, draw: Sampler) -> Test:
    data = mne.filter.filter_data(draw.apart(4, 20), SFREQ, highpass, None)
    call = {"max_lag": 0.02} | _ARRAY | _DRAWN
    return partial(ps.signal_connectivity, data, **call)


def _subject(draw: Sampler, data: np.ndarray, method: str = "plv") -> object:
    """Score 15 s. A third of the subjects lack one channel."""
    picks = np.arange(len(data))
    if draw.rng.random() < 1 / 3:
        picks = np.delete(picks, draw.rng.integers(len(data)))
    return ps.phase_sync_array(
        _epochs(data), method=method, picks=picks.tolist(), **_MAP
    )


def _paired(draw: Sampler) -> Test:
    halves = (np.hsplit(draw.head(5, 30), 2) for _ in range(N_SUBJECTS))
    both = zip(*([_subject(draw, x) for x in each] for each in halves), strict=True)
    return partial(ps.phase_sync_group, *both, paired=True, n_jobs=1, **_PERMUTED)


def _unpaired(draw: Sampler) -> Test:
    every = [_subject(draw, draw.head(5, 15)) for _ in range(N_SUBJECTS)]
    call = {"paired": False, "n_jobs": 1} | _PERMUTED
    return partial(ps.phase_sync_group, every[:6], every[6:], **call)


def _regression(effect: str, draw: Sampler) -> Test:
    """Let a covariate raise synchrony, and go with the effect, which does not."""
    age, every = draw.rng.random(N_SUBJECTS), []
    for each in age:
        data = draw.head(5, 15)
        every.append(_subject(draw, data + each * data.std() * _unit(draw.head(1, 15))))
    score = age + 0.4 * draw.rng.standard_normal(N_SUBJECTS)
    table = pd.DataFrame({"age": age, "score": score, "group": pd.qcut(score, 3)})
    call = {"table": table, "effect": effect, "covariates": "age", "n_jobs": 1}
    return partial(ps.phase_sync_group, every, **call, **_PERMUTED)


def _unit(data: np.ndarray) -> np.ndarray:
    return data / data.std()


def _one_list(what: str, draw: Sampler) -> Test:
    if what == "change":
        scores = (_subject(draw, draw.head(5, 15)) for _ in range(N_SUBJECTS))
        every = [ps.apply_baseline(each, (0.4, 0.7)) for each in scores]
    else:
        every = [_subject(draw, draw.apart(5, 15), what) for _ in range(N_SUBJECTS)]
    return partial(ps.phase_sync_group, every, n_jobs=1, **_PERMUTED)


TESTS: dict[str, Callable[[Sampler], Test]] = {
    "Trial shuffle": _shuffle,
    "Trial shuffle, two heads": _two_heads,
    "Trial shuffle, MIM between groups": _two_groups,
    "Trial shuffle, envelopes": _envelopes,
    "False couples, shared stimulus": _false_couples,
    "Time shift": _shift,
    "Time shift, envelopes, BAD spans": _shifted_envelopes,
    "Time reversal, mixed wPLI": partial(_mixed_wpli, "time_reversal"),
    "Trial shuffle, mixed wPLI (warns)": partial(_mixed_wpli, "trial_shuffle"),
    "Contrast across trials": partial(_contrast, "trials"),
    "Contrast over time": partial(_contrast, "time"),
    "Baseline across trials": partial(_baseline, "trials"),
    "Baseline over time": partial(_baseline, "time"),
    "Phase-amplitude coupling": _pac,
    "Phase-amplitude contrast": _pac_contrast,
    "Bicoherence": _bispectrum,
    "Evoked coherence": _evoked,
    "Multiple coherence": _multiple,
    "Phase order of trials": partial(_order, "trials"),
    "Phase order of channels": partial(_order, "channels"),
    "Granger causality, shared source": partial(_direction, "gc"),
    "Partial coherence": _partial_coherence,
    "Cross-correlation above 1 Hz": partial(_correlation, 1),
    "Cross-correlation, drift (warns)": partial(_correlation, None),
    "Group, paired": _paired,
    "Group, unpaired": _unpaired,
    "Three groups and a covariate": partial(_regression, "group"),
    "A score and a covariate": partial(_regression, "score"),
    "One list of changes": partial(_one_list, "change"),
    "One list of PPC": partial(_one_list, "ppc"),
}
