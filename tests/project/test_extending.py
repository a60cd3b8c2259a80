"""A measure, a null and an analysis that are added here, and nowhere else."""

from dataclasses import dataclass

import mne
import numpy as np
import pytest

import mne_phasesync as mps
from mne_phasesync._analyses.runner import ANALYSES, SampleAnalysis
from mne_phasesync._compute.engine.cache import CachedCoefficients
from mne_phasesync._compute.measures import (
    MEASURES,
    MEASURES_OF,
    Measure,
    SpectralMeasure,
    Sum,
    register,
)
from mne_phasesync._planning.request import SURROGATES
from mne_phasesync._results.labelled import LabelledScores
from mne_phasesync._stats.nulls.surrogates import NULLS, SurrogateNull

PAIR = [("C3", "C4")]


def subject(seed, gain=1.0):
    """C4 follows C3, at no lag."""
    data = np.random.default_rng(seed).standard_normal((14, 3, 200))
    data[:, 1] += gain * data[:, 0]
    info = mne.create_info(["C3", "C4", "Cz"], 100.0, "eeg")
    return mne.EpochsArray(1e-5 * data, info, tmin=-0.5)


@pytest.fixture(autouse=True)
def _unregister():
    registries = [MEASURES, MEASURES_OF, NULLS, SURROGATES, ANALYSES]
    subject(0).phase_sync  # noqa: B018, which loads the package's own analyses
    before = [set(each) for each in registries]
    yield
    for registry, names in zip(registries, before, strict=True):
        for name in set(registry) - names:
            del registry[name]


def has_everything(compute, title, sentence, path):
    """Take the result of one subject and gain through every step."""
    result = compute(subject(0))
    result.save(path / "a.nc")
    back = mps.read(path / "a.nc")
    assert back.to_data_frame().equals(result.to_data_frame())
    assert sentence in mps.describe(back)
    figure = back.select(pairs=[("C4", "C3")]).plot(show=False)
    labels = [f"{ax.get_xlabel()} {ax.get_ylabel()}" for ax in figure.axes]
    assert title in " ".join(" ".join(labels).split())
    sides = [
        [compute(subject(k, gain)).select(pairs=PAIR).mean() for k in range(6)]
        for gain in (1, 0)
    ]
    assert mps.phase_sync_group(*sides, paired=True).significant().all()
    difference = mps.subtract_results(*map(mps.grand_average, sides))
    assert difference.get_data().item() > 0.2 and sentence in mps.describe(difference)


def test_a_measure(tmp_path):
    def formula(sums):
        return sums[Sum.PHASE][0] / sums.count

    register(
        SpectralMeasure(
            "cosine",
            "Mean cosine",
            "@Lachaux1999",
            (Sum.PHASE,),
            formula,
            limits=(-1, 1),
        )
    )
    call = {"bands": "alpha", "decim": 40}
    cosine, plv, lag = subject(0).phase_sync(["cosine", "plv", "lag"], **call)
    np.testing.assert_allclose(
        cosine.get_data(), plv.get_data() * np.cos(lag.get_data()), atol=1e-12
    )
    has_everything(
        lambda epochs: epochs.phase_sync.test(
            "cosine", n_surrogates=24, correction=None, rng=0, **call
        ),
        "Mean cosine",
        "the mean cosine (Lachaux et al., 1999)",
        tmp_path,
    )


@pytest.mark.slow
def test_a_null(tmp_path):
    class SignFlip(SurrogateNull):
        name, sentence = "sign_flip", "random trials of {} were turned upside down"

        def source(self, cached, draws, number, trials):
            signs = np.sign(draws.uniform(number, trials, 1) - 0.5)
            return CachedCoefficients(
                [x * signs for x in cached.coefs], cached.like
            ).source()

    def compute(epochs):
        call = {"mode": "fourier", "fmin": 10, "fmax": 12, "n_surrogates": 99, "rng": 0}
        return epochs.phase_sync.test(
            "coh", surrogate="sign_flip", correction="max", **call
        )

    found = compute(subject(0, 2)).significant()
    assert found[0, 1].all() and not found[0, 2].any()
    has_everything(compute, "Coherence", "trials of the channels were turned", tmp_path)


def correlation(inst, *, power=1, picks=None, n_surrogates=0, rng=0, n_jobs=-1):
    """Correlate the signals, sample by sample."""
    return ANALYSES["pearson"].of(locals()).run(inst)


def test_an_analysis(tmp_path):
    pearson = Measure(
        "r", "Correlation", "", analysis="pearson", limits=(-1, 1), is_correlation=True
    )
    register(pearson)

    @dataclass
    class Pearson(SampleAnalysis):
        name, function = "pearson", "correlation"

        power: int

        def scores(self, plan, workers):
            signals = plan.signals
            channels = np.arange(len(signals.names))
            data = signals.read(
                slice(0, signals.n_trials), channels, slice(*signals.spans[0])
            )
            matrix = np.corrcoef(np.hstack(data) ** self.power)
            labels = plan.labels(
                options={"power": self.power}, amount=plan.pooled_seconds
            )
            return [
                LabelledScores(
                    plan.rows(matrix[None, ..., None, None]), labels.of(pearson)
                )
            ]

    epochs = subject(0)
    expected = np.corrcoef(np.hstack(epochs.get_data()))[0, 1]
    assert epochs.phase_sync.pearson().get_data()[0, 1] == pytest.approx(expected)
    assert "``.pearson``" in epochs.phase_sync.__doc__
    test = epochs.phase_sync.pearson(n_surrogates=99)
    assert test.significant()[0].tolist() == [False, True, False]
    has_everything(
        lambda e: e.phase_sync.pearson(n_surrogates=24),
        "Correlation",
        "The settings were power = 1.",
        tmp_path,
    )

    # Its data are mended, and its test allows for epochs that overlap.
    data = np.hstack(subject(1).get_data()) + 1e-4 * np.sin(
        np.arange(2800) * np.pi / 2.5
    )
    raw = mne.io.RawArray(data, mne.create_info(epochs.ch_names, 250.0, "eeg"))
    epochs = mne.make_fixed_length_epochs(raw, 1.0, overlap=0.5, preload=True)
    text = mps.describe(epochs.phase_sync.pearson(n_surrogates=24))
    assert (
        "Mains at 50 Hz was removed" in text and "used only the 11 that did not" in text
    )
