"""Each option is declared once, and signatures, help and types follow it."""

import inspect
import pydoc
import re
import subprocess
import sys
import types
import typing
from pathlib import Path

import numpy as np
import pytest
from effects import content, parameters, public_callables
from every_analysis import ALIASES
from hypothesis import given
from hypothesis import strategies as st

import mne_phasesync as mps
from mne_phasesync import between, get_parameters, realtime
from mne_phasesync._compute.transforms import MODES, ModeName, Spec, make_transform
from mne_phasesync._compute.transforms.robust import Perturbation
from mne_phasesync._planning.request import Request
from mne_phasesync._stats.corrections import CORRECTIONS
from mne_phasesync._stats.nulls.surrogates import NULLS
from mne_phasesync._utils.types import Correction, SurrogateName

FUNCTIONS = public_callables()
ANALYSES = ["phase_sync", "phase_sync_array", *ALIASES.values()]
DECLARED = Request.declarations() | Perturbation.declarations()
# Where a function has a default of its own for a shared option.
OWN_DEFAULTS = {
    "phase_sync_array": {"sfreq", "first_time"},
    "phase_sync_test": {"n_surrogates"},
    "phase_sync_baseline": {"method", "over"},
    "robust_phase": {"fmin", "fmax"},
    "phase_resets": {"fmin", "fmax", "pfa"},
    "phase_order": {"over"},
    "evoked_coherence": {"n_surrogates"},
    "multiple_coherence": {"n_surrogates"},
    "phase_amplitude_contrast": {"method"},
    "var_connectivity": {"method"},
    "signal_connectivity": {"method"},
    "phase_amplitude_coupling": {"method", "n_iter"},
    "bispectrum": {"method"},
    "PhaseSyncFeatures": {"n_jobs"},
    "LiveSync": {"window", "step"},
}
# The arguments of phase_sync that another function does not take.
LEFT_OUT = {
    "phase_sync_array": {"inst"},
    "phase_sync_test": set(),
    "phase_sync_contrast": set(),
    "phase_sync_baseline": {"window", "step", "average"},
    "phase_sync_regression": {"average"},
    "phase_sync_interval": set(),
    "phase_sync_spread": {"mode", "freqs"},
    "PhaseSyncFeatures": {"inst", "over", "average", "pfa", "dtype", "verbose"},
    "run": {"inst", "verbose"},
}


@pytest.mark.parametrize("function", [*ANALYSES, "PhaseSyncFeatures", "LiveSync"])
def test_signatures_have_the_declared_defaults(function):
    differing = {
        name
        for name, each in parameters(FUNCTIONS[function]).items()
        if name in DECLARED and each.default != DECLARED[name].default
    }
    assert differing == OWN_DEFAULTS.get(function, set())


@pytest.mark.parametrize("function", LEFT_OUT)
def test_an_option_of_the_main_call_reaches_its_relatives(function):
    main, own = parameters(mps.phase_sync), parameters(FUNCTIONS[function])
    assert main.keys() - own.keys() == LEFT_OUT[function]


def test_the_client_passes_on_every_argument_of_the_engine():
    _, *engine = parameters(realtime.LiveSync).values()
    assert all(parameters(realtime.SyncClient)[each.name] == each for each in engine)


def test_the_literal_types_name_what_is_registered():
    assert set(typing.get_args(ModeName)) == {*MODES, "cwt_morlet"}
    assert set(typing.get_args(SurrogateName)) == set(NULLS)
    assert set(typing.get_args(Correction)) == set(CORRECTIONS)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_help_describes_every_argument(function):
    headings = re.findall(
        r"(?m)^\*?([\w, ]+)(?= : |$)", inspect.getdoc(FUNCTIONS[function])
    )
    described = {name for heading in headings for name in heading.split(", ")}
    assert parameters(FUNCTIONS[function]).keys() <= described


def test_the_accessors_help_lists_the_other_analyses(epochs):
    text = pydoc.render_doc(epochs.phase_sync, renderer=pydoc.plaintext)
    assert all(f"``.{alias}``" in text for alias in ALIASES)
    assert "bands" in inspect.signature(epochs.phase_sync.test).parameters


@pytest.mark.parametrize(
    "call",
    [
        lambda e, **k: e.phase_sync(**k),
        lambda e, **k: e.phase_sync.test(**k),
        lambda e, **k: e.phase_sync.spread(**k),
        lambda e, **k: e.phase_sync.var(**k),
        lambda e, **k: mps.phase_sync(
            e.compute_tfr("morlet", [20], output="complex"), **k
        ),
        lambda e, **k: mps.decoding.PhaseSyncFeatures(**k),
    ],
)
def test_a_mistyped_argument_is_answered_with_the_right_one(epochs, call):
    with pytest.raises(TypeError, match="Did you mean 'bands'"):
        call(epochs, band="alpha")


def test_an_unrelated_argument_is_not_suggested(epochs):
    with pytest.raises(TypeError, match="'n_cycles'. Valid"):
        epochs.phase_sync(bands="alpha", n_cycles=3)


def test_no_public_type_is_any():
    hints = [
        (function, name, hint)
        for function, thing in FUNCTIONS.items()
        for name, hint in typing.get_type_hints(
            thing.__init__ if inspect.isclass(thing) else thing
        ).items()
    ]
    assert len(hints) > 500
    for function, name, hint in hints:
        is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
        members = typing.get_args(hint) if is_union else [hint]
        assert typing.Any not in members, (function, name)


SCRIPT = """
from typing import assert_type

import numpy as np

import mne_phasesync as mps

epochs = mps.simulation.locked_pairs(rng=0)
con = mps.phase_sync(epochs, "wpli", freqs=[9, 10], n_cycles=5, pairs=[("A1", "A2")])
assert_type(con.get_data().ndim, int)
assert_type(con.names, list[str])
plv, wpli = mps.phase_sync_array(np.ones((2, 9)), 100, ["plv", "wpli"], bands="alpha")
assert_type(plv.method, str)
seeds = mps.between("A1", ["B1", "B2"])
assert_type(mps.phase_sync_test(epochs, bands="alpha", indices=seeds), mps.SyncTest)
assert_type(mps.phase_sync_contrast(epochs, epochs, ["plv"]), list[mps.SyncTest])
assert_type(mps.phase_sync_baseline(epochs, baseline=(-1, 0)), mps.SyncTest)
assert_type(mps.phase_amplitude_coupling(epochs, [6], [40]), mps.CrossFrequency)
assert_type(mps.robust_phase(epochs, 8, 13), mps.RobustPhase)
assert_type(mps.var_connectivity(epochs).method, str)
assert_type(mps.var_connectivity(epochs, "gc", n_surrogates=99), mps.SyncTest)
low, high = mps.phase_sync_interval(epochs, bands="alpha")
assert_type(mps.phase_sync_group([low], [high], paired=True), mps.SyncTest)
mean, std = mps.phase_sync_spread(epochs, bands="alpha")
assert_type(std.freqs, list[float])
mps.viz.plot_matrix(con, freq="alpha", time=(0, 1))
mps.to_data_frame([con, plv])
mps.bids.run("in", "out", bands="alpha", n_surrogates=99, task="rest")

# Each of these mistakes must be found, or its comment is reported as unused.
mps.phase_sync(epochs, over="trial")  # type: ignore[call-overload]
mps.phase_sync_test(epochs, tmin="0")  # type: ignore[call-overload]
mps.var_connectivity(epochs, band="alpha")  # type: ignore[call-overload]
mps.phase_sync(epochs, ["plv"]).get_data()  # type: ignore[attr-defined]
con.get_dta()  # type: ignore[attr-defined]
"""


@pytest.mark.slow
def test_a_users_script_passes_mypy(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent"]
    command += [
        "--config-file=",
        "--cache-dir",
        str(tmp_path),
        str(tmp_path / "script.py"),
    ]
    root = Path(mps.__file__).parents[1]
    checked = subprocess.run(command, cwd=root, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_the_ways_to_give_pairs_agree(epochs):
    call = {"method": "lag", "bands": "alpha"}
    expected = content(epochs.phase_sync(indices=(["Cz"] * 2, ["C3", "O2"]), **call))
    for pairs in (
        {"pairs": [("Cz", "C3"), ("Cz", "O2")]},
        {"pairs": np.array([[2, 0], [2, 4]])},
        {"pairs": zip(["Cz", 2], ["C3", "O2"], strict=True)},
        {"indices": ("Cz", ["C3", "O2"])},
        {"indices": (["Cz"], ["C3", "O2"])},
        {"pairs": between("Cz", ["C3", "O2"])},
        {"indices": between("Cz", ["C3", 4])},
    ):
        assert content(epochs.phase_sync(**pairs, **call)) == expected
    assert epochs.phase_sync(pairs=("O1", "C4"), **call).indices == ([3], [1])
    assert epochs.phase_sync(indices=(["C3", "C4"], "Cz"), **call).indices == (
        [0, 1],
        [2, 2],
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"pairs": [("C3", "C4")], "indices": ([0], [1])}, "not both"),
        ({"pairs": []}, "pairs of two"),
        ({"pairs": "C3"}, "pairs of two"),
        ({"pairs": [("C3", "C4", "Cz")]}, "pairs of two"),
        ({"pairs": [("C3", ["C4", "Cz"])]}, "pairs of two"),
        ({"pairs": [("C3", "c4")]}, "Did you mean 'C4'"),
        ({"indices": [(0, 1), (1, 2), (2, 3)]}, "goes in pairs"),
    ],
)
def test_wrong_pairs(epochs, call, message):
    with pytest.raises(ValueError, match=message):
        epochs.phase_sync(bands="alpha", **call)


@given(*[st.lists(st.integers(0, 9), min_size=1, unique=True)] * 2)
def test_between_holds_every_seed_with_every_target(seeds, targets):
    found = list(zip(*between(seeds, targets), strict=True))
    assert found == [(seed, target) for seed in seeds for target in targets]


@pytest.mark.parametrize("mode", MODES)
def test_a_transform_is_fixed_once_made(mode):
    spec = Spec(
        100.0, 500, 500, False, False, False, np.dtype(float), 2**20, 2**20, 8, 13
    )
    _, sides = make_transform(mode, spec, {}, 0, ())
    for name in ("reach", "settings", "partner"):
        with pytest.raises(AttributeError, match="fixed when it is made"):
            setattr(sides.seeds, name, None)


def test_the_spread_of_n_to_m_locking():
    rng = np.random.default_rng(0)
    phase = 2 * np.pi * np.arange(1000) / 25 + rng.uniform(0, 7, (7, 1))
    data = np.stack([np.cos(phase), np.cos(2 * phase + 1), np.cos(phase - 1)], 1)
    data += 0.5 * rng.standard_normal(data.shape)
    call = {"fmin": 8, "fmax": 12, "over": "time", "ratio": (2, 1), "sfreq": 250}
    still = {"center_jitter": 0, "bandwidth_jitter": 0}
    mean, std = mps.phase_sync_spread(data, n_iter=2, **still, **call)
    np.testing.assert_allclose(
        mean.get_data(), mps.phase_sync_array(data, **call).get_data()
    )
    assert mean.get_data()[:, 0, 1].min() > 0.9 > 0.3 > mean.get_data()[:, 0, 2].max()
    assert std.get_data().max() < 1e-7


def test_the_recorded_seed_repeats_a_random_mode(raw):
    call = {"mode": "robust", "n_iter": 2, "bands": "alpha", "ratio": (2, 1)}
    first = raw.phase_sync(**call)
    seed = get_parameters(first)["options"]["rng"]
    assert content(raw.phase_sync(**call, rng=seed)) == content(first)
