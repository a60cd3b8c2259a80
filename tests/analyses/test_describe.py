"""What the methods paragraph says.

That it changes with every setting is held in planning/test_every_argument.py.
"""

import json
import re
from pathlib import Path

import heads
import mne
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mne_phasesync as mps
from mne_phasesync import describe
from mne_phasesync._analyses.runner import registered
from mne_phasesync._compute.measures import MEASURES_OF
from mne_phasesync._compute.transforms import MODES
from mne_phasesync._compute.transforms.bands import Band
from mne_phasesync._compute.transforms.hilbert import transition_widths
from mne_phasesync._description import bibliography, modes
from mne_phasesync._stats.corrections import CORRECTIONS

ALPHA = {"bands": "alpha"}
PACKAGE = Path(mps.__file__).parent


def says(result, *phrases):
    text = describe(result)
    assert [phrase for phrase in phrases if phrase not in text] == [], text


def test_the_filter_is_resolved_and_clean_seconds_are_counted(raw):
    raw.set_annotations(mne.Annotations(10, 2, "BAD"))
    taps = mne.filter.create_filter(None, 200, 8, 13)
    says(
        raw.phase_sync("wpli", pairs=[("C3", "Cz")], **ALPHA),
        f"mne_phasesync {mps.__version__}",
        "2 EEG channels (C3 and Cz), sampled at 200 Hz",
        "28 s of clean data from 0 to 30 s",
        f"{len(taps)} taps",
        "2 Hz below and 3.25 Hz above",
        "weighted phase lag index (wPLI; Vinck et al., 2011) over time",
        "\nVinck, M., Oostenveld, R., van Wingerden, M., Battaglia, F., & Pennartz, "
        "C. M. A. (2011). An improved index",
        "https://doi.org/10.1016/j.neuroimage.2011.01.055",
    )


@given(st.floats(0.5, 40), st.floats(1, 55))
def test_the_stated_transitions_give_mnes_own_filter(fmin, width):
    below, above = transition_widths(Band("", fmin, fmin + width), 200)
    design = None, 200, fmin, fmin + width, "auto"
    np.testing.assert_array_equal(
        mne.filter.create_filter(*design, below, above),
        mne.filter.create_filter(*design),
    )


def test_segments_are_counted_as_they_were_used(raw):
    raw.set_annotations(mne.Annotations([3.3, 17], [0.2, 4.1], "BAD"))
    n_used = raw.phase_sync.multiple("C3", segment=1).parameters["n_spectra"]
    says(raw.phase_sync("coh", mode="welch", overlap=0), f"from {n_used} segments")


def test_a_group_gives_the_range_of_its_data_and_what_differed(epochs):
    def subject(k):
        own = epochs[: 10 + k % 4].pick(epochs.ch_names[k == 2 :])
        call = {"tmin": 0.5, "tmax": 0.5, "n_surrogates": 21, "rng": 0}
        return own.phase_sync.test(freqs=[10], n_cycles=4 + (k == 3), **call).zscores

    results = list(map(subject, range(8)))
    with pytest.warns(RuntimeWarning, match="differ in n_cycles"):
        mean = mps.grand_average(iter(results[:7]))
    with pytest.raises(ValueError, match="differ in n_cycles"):
        mps.phase_sync_group(results)
    test = mps.phase_sync_group(results[:3] + results[4:])
    common = "10 to 13 epochs of each", "some recordings lacked"
    common += ("first tested by itself", "21 surrogates")
    says(test, *common, "mean of 7 subjects", "one-sided t", "p-values are exact")
    says(mean, *common, "differed in n_cycles", "scores of 7 results were averaged")


def test_the_ranges_of_a_difference_are_given_in_their_order(epochs):
    def over(tmin):
        return epochs.phase_sync("splv", tmin=tmin, tmax=tmin + 0.5, **ALPHA)

    says(mps.subtract_results(over(1), over(0)), "from 1 to 1.5 s and from 0 to 0.5 s")
    means = [mps.grand_average([over(0)] * n) for n in (1, 3)]
    says(mps.grand_average(means), "up to 3, were averaged first", "of 2 results")
    assert "averaged first" not in describe(means[1])


@pytest.mark.filterwarnings("ignore:.*[Ff]lat")
def test_flat_signals_are_named(epochs):
    clean = epochs.phase_sync(**ALPHA)
    epochs._data[:, 2] = epochs._data[:3, 1] = 0
    says(con := epochs.phase_sync(**ALPHA), "their pairs: C4 in 3 epochs and Cz.")
    says(mps.grand_average([clean, con]), "applied to C4 and Cz.")


def test_a_recorded_warning_is_quoted_even_if_it_was_hidden(epochs):
    epochs.get_data(copy=False)[3] *= 100
    con = epochs.phase_sync("coh", bands="gamma", verbose="error")
    (warning,) = mps.get_parameters(con)["warnings"]
    says(con, f"warning (OutlierWarning): {warning['message']}]")


def test_measures_of_one_call_share_a_paragraph(epochs):
    both = epochs.phase_sync(["plv", "imcoh"], **ALPHA)
    says(both, "Lachaux et al., 1999) and the imaginary coherence")
    slope = epochs.phase_sync(["plv", "psi"], mode="fourier", **ALPHA)
    says(slope, "slope was taken within alpha", "The other scores were averaged")
    other = epochs.phase_sync(bands="beta")
    assert [describe(x).count("The analysis used") for x in (both, [*both, other])] == [
        1,
        2,
    ]


def test_regions_and_live_runs(raw):
    sources = mps.to_sources(
        heads.make_epochs(),
        heads.inverse("surface"),
        labels=heads.labels(),
        method="dSPM",
    )
    says(
        sources.phase_sync(**ALPHA), "regions", "(Dale et al., 2000), with λ² = 0.1111"
    )
    texts = set()
    for settings in (
        {},
        {"filter": "fir"},
        {"filter": "predictive"},
        {"reference": "average"},
        {"notch": 50},
        {"rectify": ["C3"]},
        {"reject": {"eeg": 1e-3}},
        {"window": 0.5},
        {"spatial_filters": np.eye(3)},
    ):
        engine = mps.realtime.LiveSync(raw.info, **ALPHA, **settings)
        engine.push(raw.get_data(tmax=4))
        texts.add(describe(engine.history()))
    assert len(texts) == 9 and all("in real time" in text for text in texts)


def test_a_file_names_the_version_that_computed_it(epochs, tmp_path):
    epochs.phase_sync.pac([6], [30]).save(path := tmp_path / "a.nc")
    dataset = xr.load_dataset(path, engine="h5netcdf")
    record = json.loads(dataset.attrs["cross_frequency"]) | {"version": "0.0.7"}
    record |= {"format_version": 1, "method": "mi"}
    for key in ("version", "extent", "warnings", "notch"):  # as in the first release
        del record["parameters"][key]
    dataset.attrs["cross_frequency"] = json.dumps(record)
    dataset.to_netcdf(path, engine="h5netcdf")
    mps.read(path).save(tmp_path / "again.nc")
    says(mps.read(tmp_path / "again.nc"), "mne_phasesync 0.0.7,")


def test_other_things_are_refused(epochs):
    with pytest.raises(TypeError, match="result that it was made from"):
        describe(mps.graph_measures(epochs.phase_sync(**ALPHA)))
    with pytest.raises(TypeError, match="not a str"):
        describe("result.nc")
    with pytest.raises(ValueError, match="empty"):
        describe([])


def test_every_choice_has_its_words():
    assert all(
        "@" in each.source for own in MEASURES_OF.values() for each in own.values()
    )
    assert set(MEASURES_OF) <= set(registered())
    assert set(MODES) < set(modes._MODES)
    assert all("@" in CORRECTIONS[k].words for k in {*CORRECTIONS} - {"none"})


def test_the_bibliography_has_what_is_cited_and_nothing_else():
    entries = bibliography.entries()
    files = [*PACKAGE.rglob("*.py"), *PACKAGE.parent.glob("doc/*.rst")]
    text = "".join(path.read_text("utf-8") for path in files)
    cited = set(re.findall(r"@([A-Z][A-Za-z]+\d{4})", text))
    cited |= set(",".join(re.findall(r"cite:[pt]:`(.*?)`", text)).split(","))
    assert cited == set(entries)
    source = (PACKAGE / "_description/references.bib").read_text("utf-8")
    assert source.count(" = {") == sum(map(len, entries.values()))
    dois = [entry["doi"] for entry in entries.values() if "doi" in entry]
    assert len(set(dois)) == len(dois)
    assert all(re.fullmatch(r"10\.\d{4,5}/\S+", doi) for doi in dois)
