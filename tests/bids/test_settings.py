"""Every argument of bids.run changes what is written, or is refused."""

import itertools
import shutil

import pytest
from effects import Change, assert_has_effect, parameters
from studies import contents

from mne_phasesync import between, bids
from mne_phasesync._inputs.montage import TEN_FIVE

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

BASE = {"participant_label": "01", "bands": "beta", "tmin": 0, "tmax": 1, "decim": 5}
BASE |= {"events": "left", "padding": 0.5}
BY_EDGES, TESTED = {"bands": None, "fmin": 13, "fmax": 30}, {"n_surrogates": 20}
TESTED |= {"full_table": True}
GROUP = {"level": "group", "participant_label": None, "contrast": ["left", "right"]}
GROUP |= {"n_permutations": 30}
CHANGES = {
    "root": Change("missing", message="no folder"),
    "out": Change(__file__, message="must be a folder"),
    "level": Change("group", message="participant level first"),
    "config": Change("missing.toml", message="missing.toml"),
    "dry_run": True,
    "overwrite": Change(False, {"overwrite": True, "taken": True}, "other parameters"),
    "participant_label": "02",
    **{
        name: Change("x", message="No recording has")
        for name in ("session_label", "task", "run", "datatype", "processing")
    },
    "method": "wpli",
    "fmin": Change(15, BY_EDGES),
    "fmax": Change(25, BY_EDGES),
    "bands": "gamma",
    "freqs": [20],
    "mode": "stft",
    "options": {"fir_window": "hann"},
    "over": "time",
    "window": 0.5,
    "step": Change(0.25, {"window": 0.5}),
    "average": Change(True, {"over": "time", "full_table": True}),
    "picks": ["c3", "c4"],
    "indices": between("C3", ["C4", "Cz"]),
    "pairs": [("C3", "C4")],
    "tmin": 0.2,
    "tmax": 0.8,
    "decim": 7,
    "pfa": 0.5,
    "dtype": "float32",
    "events": "right",
    "event_column": Change("value", message="has no events left"),
    "select": "onset>20",
    "equalize": 9,
    "padding": 0.1,
    "bads": "Cz",
    "columns": Change("age", GROUP),
    "reader": Change("edf", message="MNE cannot read"),
    "reader_options": Change(
        {"scales": 2}, {"reader": "brainvision"}, "Did you mean 'scale'"
    ),
    "parcellation": Change("aparc", message="no [*]_inv.fif"),
    "template": Change("missing", message="needs positions"),
    **{
        name: Change(value, message="goes with --parcellation")
        for name, value in (
            ("subjects_dir", "x"),
            ("inverse_method", "MNE"),
            ("lambda2", 1),
        )
    },
    "evoked": Change("keep", TESTED | {"surrogate": "time_reversal", "method": "wpli"}),
    "notch": 25,
    "delays": {"C4": 0.004},
    "resample": 80,
    "reference": "average",
    "montage": Change("biosemi64", {"reference": "laplacian", "montage": TEN_FIVE}),
    "reject": {"eeg": 1.9e-4},
    "n_surrogates": Change(30, TESTED),
    "surrogate": Change("time_shift", TESTED),
    "correction": Change("fdr", TESTED),
    "cluster_threshold": Change(0.5, TESTED | {"correction": "cluster"}),
    "rng": Change(1, TESTED),
    "full_table": True,
    "contrast": Change(["right", "left"], GROUP),
    "by": Change("group", GROUP, "No results differ"),
    "graph": True,
    "density": Change(0.5, {"graph": True}),
    "effect": Change("age", GROUP),
    "covariates": Change("age", GROUP),
    "one_sample": Change(True, GROUP, "already says what is tested"),
    "neighbours": Change(
        True, GROUP | {"correction": "cluster", "cluster_threshold": 1}
    ),
    "n_permutations": Change(40, GROUP),
    "analysis": "order",
    "tile": Change(1, message="lasts the 1 s of --tile"),
    "exclude": Change("03", GROUP),
    "formula": Change("age", GROUP, "has all terms"),
    "levels": Change(["b", "a"], GROUP | {"effect": "group"}),
    "tail": Change(1, GROUP),
    "regions": Change({"central": ["C3", "C4"], "occipital": ["O1", "O2"]}, GROUP),
    "graph_measure": Change("efficiency", GROUP),
}
# These must not change the numbers. test_faults.py shows that for the first two.
INERT = {"n_jobs", "scheduler", "progress"}
INERT |= {"region_column"}  # which only iEEG uses: see test_apart.py
INERT |= {"proj", "dropouts"}  # sound data have no use for them: see test_mends.py


@pytest.fixture(scope="module")
def participants(study, tmp_path_factory):
    """The least that a group's contrast needs: one measure in two conditions."""
    out = tmp_path_factory.mktemp("participants")
    everyone = {"participant_label": None, "events": ["left", "right"]}
    assert len(bids.run(study, out, **BASE | everyone).done) == 8
    return out


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(parameters(bids.run).keys() - INERT))
def test_an_argument(name, study, participants, tmp_path, no_report):
    numbers = itertools.count()

    def run(taken=False, **call):
        out = tmp_path / str(next(numbers))
        if taken or "contrast" in call:
            shutil.copytree(participants, out)
        summary = bids.run(**{"root": study, "out": out} | call)
        for cause in summary.failed.values():
            raise ValueError(cause)
        return sorted(contents(out, "*.tsv").items())

    assert_has_effect(run, BASE, name, CHANGES[name])


def test_the_commands_spellings_and_pythons_are_one(study, tmp_path):
    call = {"participant_label": "01", "decim": 20}
    typed = {"band": "20-24", "pair": ["C3", "C4"], "surrogates": 20, "seed": 3}
    bids.run(study, tmp_path, options={"fir_window": "hann"}, pfa=0.5, **typed, **call)
    call |= {"bands": {"20-24 Hz": (20, 24)}, "n_surrogates": 20, "rng": 3, "pfa": 0.5}
    assert bids.run(
        study, tmp_path, indices=("C3", "C4"), fir_window="hann", **call
    ).skipped
    for more, message in (
        ({"band": "beta"}, "given twice"),
        ({"indices": ([0], [1])}, "names here"),
        ({"bandss": "beta"}, "Did you mean 'bands'"),
    ):
        with pytest.raises(ValueError, match=message):
            bids.run(study, tmp_path, **call, **more)
