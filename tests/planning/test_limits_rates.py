"""``decim="auto"``, and the long tests that suggest it."""

import mne
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from mne_phasesync import describe, get_parameters, phase_sync_array, read
from mne_phasesync._cli import main
from mne_phasesync._planning import limits

pytestmark = pytest.mark.filterwarnings("ignore::mne_phasesync.pitfalls.PowerWarning")


def chosen(inst, method="plv", **call):
    return get_parameters(inst.phase_sync(method, decim="auto", **call))["decim"]


@pytest.mark.parametrize("mode", ["hilbert", "morlet", "stft"])
def test_across_trials_the_scores_are_those_of_the_full_rate(epochs, mode):
    call = {"method": "cohy", "bands": "alpha", "mode": mode, "tmin": -0.2}
    full, auto = epochs.phase_sync(**call), epochs.phase_sync(**call, decim="auto")
    decim = get_parameters(auto)["decim"]
    assert decim > 3
    np.testing.assert_allclose(auto.times, full.times[::decim])
    reference.assert_close(auto, full.get_data()[..., ::decim])
    assert describe(auto) == describe(epochs.phase_sync(**call, decim=decim))


@given(freq=st.floats(6, 60), n_cycles=st.floats(4, 9))
def test_a_wavelets_rate_follows_its_width(freq, n_cycles):
    data = np.random.default_rng(0).standard_normal((2, 20_000))
    con = phase_sync_array(data, 1000, freqs=[freq], n_cycles=n_cycles, decim="auto")
    # Its power is a Gaussian, of which 3.29 deviations on each side hold 99.9%.
    width = 2 * 3.29 * freq / n_cycles / np.sqrt(2)
    assert get_parameters(con)["decim"] == pytest.approx(
        1000 / (2 * width) - 0.5, abs=0.5, rel=0.06
    )


def test_the_widest_band_and_the_shortest_average_set_the_rate(raw):
    alpha = chosen(raw, bands="alpha")
    assert 1 < chosen(raw, bands=["alpha", "beta"]) == chosen(raw, bands="beta") < alpha
    assert chosen(raw, bands="alpha", ratio=(2, 1)) <= alpha // 2
    assert chosen(raw, bands="alpha", window=1.0) == 200 // 64
    assert chosen(raw, bands="alpha", tmax=2) == 401 // 64
    assert chosen(raw, bands="alpha", window=0.2) == 1


@pytest.mark.parametrize(
    "call",
    [{"mode": "multitaper"}, {"mode": "emd"}, {"mode": "welch"}, {"method": "entropy"}],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:In 100% of the signals")
def test_what_has_no_lower_rate_keeps_the_full_one(epochs, raw, call):
    inst = epochs if call.get("mode") == "multitaper" else raw
    assert chosen(inst, bands="alpha", **call) == 1


@pytest.mark.parametrize("gap", np.arange(1, 9))
def test_two_rhythms_in_the_band_never_look_locked(gap):
    times = np.arange(30_000) / 500
    data = np.cos(2 * np.pi * np.c_[[6.5, 6.5 + gap]] * times)
    con = phase_sync_array(data, 500, bands="alpha", decim="auto", tmin=2, tmax=58)
    assert con.get_data()[0, 1] < 0.02


def test_a_baseline_has_the_rate_of_what_it_is_compared_with(epochs):
    call = {"baseline": (-0.5, 0.29), "tmin": 0.5, "tmax": 1.295, "bands": "alpha"}
    auto = epochs.phase_sync.baseline("splv", decim="auto", rng=0, **call)
    plain = epochs.phase_sync.baseline("splv", rng=0, **call)
    assert get_parameters(auto.observed)["decim"] == 1
    reference.assert_close(auto.observed, plain.observed.get_data())


def test_other_words_are_refused(raw):
    with pytest.raises(TypeError, match='an integer or "auto"'):
        raw.phase_sync(bands="alpha", decim="band")


def test_the_command_takes_it(raw, tmp_path):
    raw.save(source := tmp_path / "in_raw.fif")
    out = tmp_path / "out"
    assert not main(
        [
            "compute",
            str(source),
            "--band",
            "alpha",
            "--decim",
            "auto",
            "--out",
            str(out),
        ]
    )
    assert get_parameters(read(*out.glob("*.nc")))["decim"] == chosen(
        raw, bands="alpha"
    )


@pytest.mark.filterwarnings("ignore:With only")
def test_a_long_test_suggests_it(epochs, raw, monkeypatch):
    def suggests(test, *args, **call):
        with mne.utils.catch_logging("warning") as log:
            test(*args, bands="alpha", rng=0, **call)
        return 'decim="auto"' in log.getvalue()

    sync = epochs.phase_sync
    assert not suggests(sync.test, n_surrogates=20)
    monkeypatch.setattr(limits, "_LONG_SECONDS", 0)
    assert suggests(sync.test, n_surrogates=20)
    assert suggests(epochs["left"].phase_sync.contrast, epochs["right"])
    assert suggests(raw.phase_sync.test, "wpli", n_surrogates=20)
    assert not suggests(raw.phase_sync.test, "plv", n_surrogates=20)  # all by one FFT
    assert not suggests(sync.test, n_surrogates=20, decim="auto")


@pytest.mark.slow
@pytest.mark.parametrize("subject", [1, 2, 3])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_real_scores_over_time_hardly_move(data_dir, subject):
    raw = mne.io.read_raw(data_dir / f"eegmmidb/S00{subject}R02.edf").crop(0, 60)
    call = {"method": ["plv", "wpli", "coh"], "bands": "alpha"}
    both = raw.phase_sync(**call), raw.phase_sync(**call, decim="auto")
    # The largest differences in a minute that the manual states.
    for full, auto, error in zip(*both, (0.0213, 0.0071, 0.0145), strict=True):
        reference.assert_close(auto, full.get_data(), error)
