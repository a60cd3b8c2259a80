"""Files of every released format still open. Never rewrite those in formats/."""

from pathlib import Path

import pytest
from mne_connectivity import read_connectivity

from mne_phasesync import read_cross_frequency, to_data_frame

FOLDER = Path(__file__).with_name("formats")


def test_a_container_of_version_1():
    table = to_data_frame(read_connectivity(FOLDER / "container_v1.nc"))
    last = table.iloc[-1].to_dict()
    assert last.pop("value") == pytest.approx(0.28009362)
    assert list(last.values()) == [11, "simulated", "A", "B", "alpha", 10.5, "splv"]


def test_a_cross_frequency_result_of_version_1():
    result = read_cross_frequency(FOLDER / "cross_frequency_v1.nc")
    assert (result.method, result.pairs) == ("bispectrum", [("A", "A")])
    assert 1e9 * result.data.item() == pytest.approx(0.3201990 + 0.1808457j)
