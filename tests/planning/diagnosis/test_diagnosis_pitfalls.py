"""Each warning comes once in every analysis that it reaches, and not for sound data."""

import warnings

import mne
import numpy as np
import pytest
from every_analysis import ANALYSES, EVERY, GAMMA, N_TIMES, TIMES, as_raw, cut
from reference import noise

import mne_phasesync as mps
from mne_phasesync import pitfalls
from mne_phasesync._cli import main
from mne_phasesync.decoding import PhaseSyncFeatures


def found(call, *args, **keywords):
    """Return the kinds of a call's warnings, which its result must also list."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*args, **keywords)
    given = [
        {"category": each.category.__name__, "message": str(each.message)}
        for each in caught
        if issubclass(each.category, pitfalls.PitfallWarning)
    ]
    if isinstance(result, PhaseSyncFeatures):
        assert result.warnings_ == given
    elif hasattr(result, "columns"):
        assert result.attrs["warnings"] == given
    else:
        assert mps.get_parameters(result)["warnings"] == given
    return [each["category"].removesuffix("Warning") for each in given]


def with_bursts(starts):
    data = noise(3, N_TIMES)
    for start in starts:
        data[:2, start : start + 150] += 60 * np.hanning(150) * noise(150, seed=start)
    return as_raw(data)


@pytest.mark.parametrize("name", EVERY)
def test_a_few_loud_epochs(name):
    kinds = found(EVERY[name], cut(with_bursts([4120, 8920])))
    assert [k for k in kinds if k != "BandPower"] == ["Outlier"] * (name in ANALYSES)


@pytest.mark.parametrize(
    "analysis",
    [
        lambda sync: sync("wpli", **GAMMA),
        lambda sync: sync("coh", mode="welch", **GAMMA),
        lambda sync: sync.test("coh", **GAMMA, n_surrogates=25),
        lambda sync: sync.multiple("A"),
        lambda sync: sync.signal(max_lag=0.02),
    ],
)
def test_a_few_loud_seconds(analysis):
    raw = with_bursts([4020, 8820])
    with pytest.warns(pitfalls.OutlierWarning, match=r"in A, B: .*\(at 20\.\d, .*44\."):
        analysis(raw.phase_sync)
    raw.set_annotations(mne.Annotations([20, 44], 1, "BAD_blink"))
    assert found(analysis, raw.phase_sync) == []


def test_many_loud_epochs_are_no_outliers():
    epochs = cut(with_bursts(range(120, N_TIMES, 1200)))
    assert found(ANALYSES["hilbert"], epochs) == []


def test_time_shifts_of_a_periodic_rhythm():
    slow = np.cos(2 * np.pi * 6 * TIMES)
    steady = as_raw(
        slow + (1 + slow) * np.cos(2 * np.pi * 40 * TIMES) + noise(2, N_TIMES)
    )
    few = {"n_surrogates": 25, "rng": 0}
    assert found(steady.phase_sync.pac, [6], [40], **few) == ["Periodic"]
    assert found(steady.phase_sync.test, bands="theta", **few) == ["Periodic"]
    assert found(steady.phase_sync.pac, [6], [40]) == []
    assert found(cut(steady).phase_sync.pac, [6], [40], **few) == []
    assert found(as_raw(noise(2, N_TIMES)).phase_sync.pac, [6], [40], **few) == []


def test_a_silenced_warning_is_still_saved(tmp_path):
    con = with_bursts([4120, 8920]).phase_sync("coh", **GAMMA, verbose="error")
    con.save(tmp_path / "a.nc")
    (record,) = mps.get_parameters(mps.read(tmp_path / "a.nc"))["warnings"]
    assert record["category"] == "OutlierWarning"


@pytest.mark.filterwarnings("always::RuntimeWarning")
def test_the_command_warns_once(tmp_path, capsys):
    cut(with_bursts([4120, 8920])).save(path := tmp_path / "x-epo.fif")
    words = "--method coh wpli --band gamma --decim 40 --out".split()  # noqa: SIM905
    assert main(["compute", str(path), *words, str(tmp_path)]) == 0
    assert capsys.readouterr().err.count("A few loud stretches") == 1
    assert mps.get_parameters(mps.read(tmp_path / "x-epo_coh.nc"))["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize("run", ["S001R03", "S002R02", "S003R01"])
def test_sound_analyses_of_real_eeg_are_quiet(data_dir, run):
    raw = mne.io.read_raw_edf(data_dir / f"eegmmidb/{run}.edf", preload=True)
    bands = ["theta", "alpha", "beta", "gamma"]
    assert found(raw.phase_sync, "wpli", bands=bands, decim=4) == []
    assert found(cut(raw).phase_sync, "coh", mode="multitaper", bands=bands) == []
    assert found(raw.phase_sync.var, order=1, bands="alpha") == []
