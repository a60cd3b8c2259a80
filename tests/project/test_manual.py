"""The manual says what the code does."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from effects import parameters
from every_analysis import ALIASES

import mne_phasesync
from mne_phasesync import phase_sync_array, simulation
from mne_phasesync._compute.measures import MEASURES
from mne_phasesync._compute.transforms import MODES

DOC = Path(__file__).parents[2] / "doc"
ROWS = re.findall(
    r"^   ``(\w+)``; .*; (.*); (.*); (.*)$",
    (DOC / "measures.rst").read_text("utf-8"),
    re.M,
)
RANGES = {"complex": None, "any": (-np.inf, np.inf), "-pi to pi": (-np.pi, np.pi)}
RANGES |= {"0 to 1": (0, 1), "-1 to 1": (-1, 1), "from 0": (0, np.inf)}


def test_every_method_mode_and_function_is_listed():
    assert sorted(row[0] for row in ROWS) == sorted(MEASURES)
    quoted = re.findall(r'``"?(\w+)"?``', mne_phasesync.phase_sync.__doc__)
    assert {*MEASURES, *MODES} <= set(quoted)
    assert set(MODES) <= set((DOC / "modes.rst").read_text("utf-8").splitlines())
    api = (DOC / "api.rst").read_text("utf-8")
    assert all(
        re.search(rf"``\.{alias}`` +:func:`{name}`", api)
        for alias, name in ALIASES.items()
    )
    assert {name for name, _ in public_things()} == {
        *re.findall(r"^   (\w+)$", api, re.M)
    }


def public_things():
    """Yield every public function and class, with its name."""
    for name in set(mne_phasesync.__all__) - {"__version__"}:
        thing = getattr(mne_phasesync, name)
        if inspect.ismodule(thing):
            yield from ((each, getattr(thing, each)) for each in thing.__all__)
        else:
            yield name, thing


def test_every_function_has_an_example_and_explains_its_parameters():
    for name, thing in public_things():
        doc = inspect.getdoc(thing)
        assert ("footcite" in doc) == ("footbibliography" in doc), name
        if inspect.isfunction(thing):
            assert "Examples\n---" in doc, name
            headings = re.findall(r"^\**(\w[\w, ]*?)(?: : .*)?\n    \S", doc, re.M)
            assert set(parameters(thing)) <= set(", ".join(headings).split(", ")), name


def test_every_plot_is_shown_and_the_citation_is_current():
    page = (DOC / "plots.rst").read_text("utf-8")
    assert {*re.findall(r"viz\.(plot\w+)\(", page), "plot"} == {
        *mne_phasesync.viz.__all__
    }
    citation = (DOC.parent / "CITATION.cff").read_text("utf-8")
    assert f"\nversion: {mne_phasesync.__version__}\n" in citation


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:In E1.* nearly periodic")
@pytest.mark.parametrize(("method", "limits", "bias", "shared"), ROWS)
def test_the_table_of_measures_is_true(method, limits, bias, shared):
    measure = MEASURES[method]
    assert measure.limits == RANGES[limits]
    call = {"freqs": [9, 11], "bands": "alpha", "tmin": 0.5, "tmax": 1.5, "decim": 50}
    if measure.over_time_only:
        call |= {"average": True, "decim": 1}
    else:
        call |= {"over": "trials"}
    noise = np.random.default_rng(0).standard_normal((12, 40, 200))
    every = tuple(np.triu_indices(40, 1))
    scores = phase_sync_array(noise, 100, method, indices=every, **call).get_data()
    assert (abs(scores.mean() - measure.centre) > 0.03) == (bias == "up")
    if shared in ("fooled", "blind"):
        epochs = simulation.common_source((1, 1), snr=3, rng=0)
        test = epochs.phase_sync.test(
            method, pairs=[(0, 1)], n_surrogates=99, rng=0, **call
        )
        assert test.significant().any() == (shared == "fooled")
