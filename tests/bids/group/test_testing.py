"""--neighbours joins the sensors of any system, whatever their names."""

import mne
import numpy as np
import pytest
from mne.io.constants import FIFF
from studies import noise

from mne_phasesync import phase_sync
from mne_phasesync.bids._group.adjacency import neighbours

# A centre and a ring of five: each of the ring touches the centre and two others.
ANGLES = 2 * np.pi * np.arange(5) / 5
RING = np.c_[0.05 * np.cos(ANGLES), 0.05 * np.sin(ANGLES), np.full(5, 0.08)]
PLACES = np.r_[[[0, 0, 0.095]], RING]
WHEEL = np.ones((6, 6), bool)
WHEEL[1:, 1:] = sum(np.roll(np.eye(5), step, 0) for step in (-1, 0, 1))


def joined(kind, coil, places, names=None):
    names = names or [f"S{k}" for k in range(len(places))]
    raw = noise(names, kind, seconds=20)
    for channel, place in zip(raw.info["chs"], places, strict=True):
        channel["loc"][:] = np.r_[place, np.eye(3).ravel()]
        channel["coil_type"] = coil
    matrix, known = neighbours(phase_sync(raw, bands="alpha", picks=names))
    order = [known.index(name) for name in names]
    return matrix.toarray().astype(bool)[np.ix_(order, order)]


@pytest.mark.parametrize(
    ("kind", "coil"),
    [
        ("eeg", FIFF.FIFFV_COIL_EEG),
        ("csd", FIFF.FIFFV_COIL_EEG_CSD),
        ("mag", FIFF.FIFFV_COIL_VV_MAG_T3),
        ("mag", FIFF.FIFFV_COIL_CTF_GRAD),
        ("mag", FIFF.FIFFV_COIL_MAGNES_MAG),
        ("mag", FIFF.FIFFV_COIL_KIT_GRAD),
    ],
)
def test_sensors_that_no_template_names(kind, coil):
    np.testing.assert_array_equal(joined(kind, coil, PLACES), WHEEL)


def test_planar_gradiometers_with_one_of_a_pair_missing():
    own = np.repeat(np.arange(6), 2)[1:]
    found = joined("grad", FIFF.FIFFV_COIL_VV_PLANAR_T1, PLACES[own])
    np.testing.assert_array_equal(found, WHEEL[np.ix_(own, own)])


def test_a_template_is_used_where_it_has_every_name():
    template, names = mne.channels.read_ch_adjacency("neuromag306mag")
    found = joined("mag", FIFF.FIFFV_COIL_VV_MAG_T3, PLACES, list(names[:6]))
    np.testing.assert_array_equal(found, template.toarray()[:6, :6])
    assert (found != WHEEL).any()


def test_too_few_sensors():
    with pytest.raises(ValueError, match="three or more sensors"):
        joined("eeg", FIFF.FIFFV_COIL_EEG, PLACES[:2])
