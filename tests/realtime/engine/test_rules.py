"""Rules that close the loop."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_phasesync.realtime import LiveSync, Rule

SFREQ = 250.0
INFO = mne.create_info(["C3", "C4"], SFREQ, "eeg")
TIMES = np.arange(2500) / SFREQ


def fire(data, rule, baseline=None, now=None, **settings):
    settings = {"bands": "alpha", "filter": "predictive"} | settings
    engine = LiveSync(INFO, rules=rule, **settings)
    if baseline is not None:
        engine.calibrate(baseline)
    for k in range(0, data.shape[1], 25):
        engine.now = now and (lambda k=k: TIMES[k + 24] + now)
        engine.push(data[:, k : k + 25])
    return engine.pop_firings()


def noise(seed=0, n_samples=2500):
    return np.random.default_rng(seed).standard_normal((2, n_samples))


def times(firings):
    return np.array([firing.time for firing in firings])


@pytest.mark.slow
@given(
    st.floats(-np.pi, np.pi),
    st.floats(9.7, 11.3),
    st.floats(0, 0.15),
    st.sampled_from(["iir", "predictive"]),
)
def test_the_predicted_time_has_the_phase(phase, freq, lead, kind):
    data = np.cos(2 * np.pi * freq * TIMES) * np.ones((2, 1))
    rule = Rule(channel="C4", phase=phase, lead=lead, refractory=0)
    firings = fire(data, rule, filter=kind)
    errors = np.angle(np.exp(1j * (2 * np.pi * freq * times(firings) - phase)))
    assert np.degrees(np.abs(errors)).max() < 15
    np.testing.assert_allclose(
        np.diff(times(firings)), 1 / freq, rtol=0.05
    )  # once in each cycle
    waits = times(firings) - times(firing.update for firing in firings)
    assert lead - 1e-9 <= waits.min() <= waits.max() < lead + 0.025


def test_the_lead_counts_from_the_present_and_stale_updates_do_not_fire():
    data = np.cos(2 * np.pi * 10 * TIMES) * np.ones((2, 1))
    rule = Rule(channel="C3", phase=0.0, lead=0.02, refractory=0)
    firings = fire(data, rule, now=0.05)
    assert len(firings) > 80
    assert min(each.time - each.update.time for each in firings) >= 0.07
    with pytest.warns(RuntimeWarning, match="cannot fire, since the updates come 1 s"):
        assert fire(data, rule, now=1.0) == []


def test_synchrony_phase_amplitude_and_the_refractory_period():
    data = noise()
    data += 5 * np.cos(2 * np.pi * 10 * TIMES) * [TIMES > 2, (TIMES > 5) & (TIMES < 8)]
    rhythm = {"channel": "C3", "phase": np.pi, "min_amplitude": 2.0}
    strong = times(fire(data, Rule(**rhythm, refractory=0.45)))
    assert 2 < strong[0] < 2.3
    np.testing.assert_allclose(np.diff(strong), 0.5, atol=0.02)
    both = times(
        fire(data, Rule(pair=("C4", "C3"), above=0.97, **rhythm, refractory=0))
    )
    assert 5 < both[0] < 5.6 < 7.9 < both[-1] < 8.3
    data[1, 1600] = np.nan
    locked = fire(data, Rule(pair=("C4", "C3"), above=0.97, refractory=0))
    assert all(each.time == each.update.time for each in locked)
    assert not [each for each in locked if 6.4 < each.time < 7.2]


def test_the_baseline_sets_the_chance_level_and_the_amplitude():
    baseline, data = noise(1, 7500), noise(2, 15000)
    rules = [
        Rule("locked", pair=("C3", "C4"), refractory=0),
        Rule("strong", channel="C3", min_amplitude="baseline", refractory=0),
    ]
    labels = [firing.label for firing in fire(data, rules, baseline)]
    assert labels.count("locked") / 2950 == pytest.approx(0.05, abs=0.025)
    assert labels.count("strong") / 2950 == pytest.approx(0.5, abs=0.1)
    assert 30 <= fire(data, rules[0])[0].time < 40  # the run's own level takes 30 s
    with pytest.warns(RuntimeWarning, match="cannot fire before calibrate"):
        assert not fire(data, rules[1])


@pytest.mark.parametrize(
    ("rule", "settings", "message"),
    [
        ({}, {}, "needs a pair"),
        ({"phase": 0}, {}, "channel goes with"),
        ({"channel": "C3", "phase": 180}, {}, "radians"),
        ({"channel": "C5", "phase": 0}, {}, "Unknown channel"),
        ({"pair": ("C3", "C4"), "lead": 0.1}, {}, "goes with phase"),
        ({"pair": ("C3", "C4")}, {"bands": ["alpha", "beta"]}, "a band: one of"),
        ({"pair": ("C3", "C4")}, {"pairs": [(1, 0)], "method": "imcoh"}, "not among"),
    ],
)
def test_wrong_rules(rule, settings, message):
    with pytest.raises(ValueError, match=message):
        fire(noise(), Rule(**rule), **settings)


def test_a_baseline_in_another_unit_is_noticed():
    rule = Rule(channel="C3", min_amplitude="baseline")
    with pytest.warns(RuntimeWarning, match="different units"):
        fire(noise(), rule, 1e-6 * noise(1, 7500))
