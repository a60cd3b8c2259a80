"""Every analysis as a call on the same epochs, for tests of what they all share."""

import mne
import numpy as np

import mne_phasesync as mps
from mne_phasesync._analyses.runner import registered
from mne_phasesync._results.record import Record
from mne_phasesync.decoding import PhaseSyncFeatures

SFREQ, N_TIMES = 200.0, 12_000
TIMES = np.arange(N_TIMES) / SFREQ
NAMES = ["A", "B", "C"]
GAMMA = {"fmin": 30, "fmax": 45}
FEW = {"n_permutations": 25, "rng": 0}

# Each takes 2 s epochs, and analyses 30 to 50 Hz or so.
ANALYSES = {
    "hilbert": lambda e, **k: e.phase_sync(["wpli", "wplv"], bands="gamma", **k)[0],
    "morlet": lambda e, **k: e.phase_sync("coh", freqs=[40, 46], **k),
    "multitaper": lambda e, **k: e.phase_sync(
        "imcoh", mode="multitaper", fmin=35, fmax=49, **k
    ),
    "welch": lambda e, **k: e.phase_sync("msc", mode="welch", fmin=35, fmax=52, **k),
    "ratio": lambda e, **k: e.phase_sync("coh", freqs=[23], ratio=(2, 1), **k),
    # Uncorrected, since some draws would put the maximum's threshold out of reach.
    "test": lambda e, **k: e.phase_sync.test(
        "wpli", **GAMMA, n_surrogates=25, correction=None, rng=0, **k
    ),
    "contrast": lambda e, **k: e[:9].phase_sync.contrast(
        e[9:], "coh", **GAMMA, **FEW, correction=None, **k
    ),
    "spread": lambda e, **k: e.phase_sync.spread("wpli", **GAMMA, n_iter=2, rng=0, **k)[
        0
    ],
    "evoked": lambda e, **k: e.phase_sync.evoked(fmin=40, fmax=55, **k),
    "multiple": lambda e, **k: e.phase_sync.multiple("A", fmin=40, fmax=55, **k),
    "pac": lambda e, **k: e.phase_sync.pac([6], [46], **k),
    "bispectrum": lambda e, **k: e.phase_sync.bispectrum((8, 12), (38, 42), **k),
    "var": lambda e, **k: e.phase_sync.var("gpdc", order=1, fmin=40, fmax=55, **k),
}
# These give every trial the same weight.
UNWEIGHTED = {
    "plv": lambda e, **k: e.phase_sync(["plv", "pli", "wplv"], **GAMMA, **k)[0],
    "over time": lambda e, **k: e.phase_sync("coh", **GAMMA, over="time", **k),
    "emd": lambda e, **k: e[:2].phase_sync(
        "splv", mode="emd", fmin=36, fmax=72, **k, verbose="error"
    ),
    "baseline": lambda e, **k: e.phase_sync.baseline(
        baseline=(None, 0.9), **GAMMA, **FEW, **k
    ),
    "order": lambda e, **k: e.phase_sync.order(**GAMMA, **k),
    "robust": lambda e, **k: e[:3].phase_sync.robust(30, 45, n_iter=2, rng=0, **k),
    "resets": lambda e, **k: e[:3].phase_sync.resets(
        30, 45, pairs=[("A", "B")], n_iter=2, rng=0, **k
    ),
    "decoder": lambda e, **k: decoded(e, **GAMMA, **k),
}
EVERY = ANALYSES | UNWEIGHTED
BROADBAND = {"signal": lambda e, **k: e.phase_sync.signal(max_lag=0.02, **k)}


# Each attribute of epochs.phase_sync, with the name of its function.
ALIASES = {k: each.function for k, each in registered().items() if k != "phase_sync"}


def decoded(epochs, **settings):
    decoder = PhaseSyncFeatures(**settings)
    decoder.features = decoder.fit_transform(epochs)
    return decoder


def as_raw(data):
    names = [*NAMES, *map(str, range(3, len(data)))][: len(data)]
    return mne.io.RawArray(1e-5 * data, mne.create_info(names, SFREQ, "eeg"))


def cut(raw, **more):
    return mne.make_fixed_length_epochs(raw, 2.0, preload=True, **more)


ALL = EVERY | BROADBAND


def numbers(result):
    """Return a result's scores, whatever its kind."""
    if isinstance(result, PhaseSyncFeatures):
        return result.features
    if hasattr(result, "columns"):
        return result[["onset", "jump"]].to_numpy()
    for name in ("observed", "data", "r", "envelope"):
        result = (
            getattr(result, name, result)
            if not isinstance(result, np.ndarray)
            else result
        )
    return result if isinstance(result, np.ndarray) else result.get_data()


def assert_same(first, second, atol=1e-9):
    first, second = numbers(first), numbers(second)
    scale = np.nanmax(np.abs(second))
    np.testing.assert_allclose(first, second, 0, atol * (scale if scale < 1e-3 else 1))


def mends(result):
    """Return what a result says was mended."""
    if isinstance(result, PhaseSyncFeatures):
        return result.mends_
    record = result.attrs if hasattr(result, "columns") else mps.get_parameters(result)
    # A comparison subtracts the mean of any data, which is no sign of a fault.
    return {
        key: each
        for key, each in Record.from_dict(record).mends.items()
        if key != "evoked"
    }


def paragraph_says(result, words):
    """Say whether its paragraph has the words. Tables and features have none."""
    is_silent = isinstance(result, PhaseSyncFeatures) or hasattr(result, "columns")
    return is_silent or words in mps.describe(result)
