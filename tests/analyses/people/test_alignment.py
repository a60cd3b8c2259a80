"""Two people's recordings are aligned by their triggers and cuts, or refused."""

import datetime

import mne
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from reference import noise

import mne_phasesync as mps
from mne_phasesync import join_people

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(in every recording|recordings share)"
)

SFREQ = 200.0
NOON = datetime.datetime(2020, 1, 1, 12, tzinfo=datetime.UTC)
IRREGULAR = 5 + np.random.default_rng(0).uniform(2, 5, 50).cumsum()
REGULAR = np.arange(10.0, 180, 10)


def person(times, triggers=IRREGULAR, as_stim=False, notes=()):
    """Return a recording of the true time, and of a rhythm that everyone shares."""
    data = np.array([times, np.sin(2 * np.pi * 40 * times), 0 * times])
    samples = times.searchsorted(triggers).clip(max=len(times) - 1)
    samples = samples[np.abs(times[samples] - triggers) <= 1.01 / SFREQ]
    data[2, samples] = 2**20 + 7 if as_stim else 0
    info = mne.create_info(["time", "Cz", "STI"], SFREQ, ["misc", "eeg", "stim"])
    notes = [*notes, *((k / SFREQ, 0, "go") for k in samples if not as_stim)]
    raw = mne.io.RawArray(data, info)
    return raw.set_annotations(
        mne.Annotations(*zip(*notes, strict=True)) if notes else None
    )


def clock(late=0.0, ppm=0.0, without=(0, 0)):
    times = late + (1 + 1e-6 * ppm) * np.arange(40_000) / SFREQ
    return times[(times < without[0]) | (times >= without[1])]


def largest_error(joined):
    """Return it in samples, with the seconds that are clean."""
    keywords = {"reject_by_annotation": "omit"} if hasattr(joined, "first_samp") else {}
    a, b = np.moveaxis(joined.get_data(["a:time", "b:time"], **keywords), -2, 0)
    return np.abs(a - b)[..., 20:-20].max() * SFREQ, a.size / SFREQ


@given(st.floats(-20, 20), st.floats(-500, 500), st.booleans())
def test_shared_triggers_correct_the_start_and_the_drift(late, ppm, as_stim):
    people = {
        "a": person(clock(), as_stim=as_stim),
        "b": person(clock(late, ppm), as_stim=as_stim),
    }
    error, seconds = largest_error(join_people(people))
    assert error < 1.2 and seconds > 199.5 - abs(late)


def test_a_drifting_rhythm_is_interpolated_and_the_paragraph_says_so(tmp_path):
    a, b = person(clock(), REGULAR), person(clock(3.2, 430), REGULAR)
    join_people({"a": a, "b": b}).save(tmp_path / "both_raw.fif", fmt="double")
    joined = mne.io.read_raw(tmp_path / "both_raw.fif")
    times, rhythm = joined.get_data(["b:time", "b:Cz"])[:, 20:-20]
    np.testing.assert_allclose(rhythm, np.sin(2 * np.pi * 40 * times), atol=2e-3)
    con = mne.make_fixed_length_epochs(joined, 4).phase_sync(
        bands="gamma", tmin=2, tmax=2
    )
    assert con.get_data()[0, 1] > 0.95
    assert "aligned by their shared triggers" in mps.describe(con)
    onsets = [
        joined.annotations.onset[joined.annotations.description == x]
        for x in ("go", "b:go")
    ]
    np.testing.assert_allclose(*onsets, atol=1.5 / SFREQ)
    assert largest_error(join_people({"a": a, "b": b}, align="sample"))[0] > 600


@pytest.mark.parametrize("triggers", [IRREGULAR, REGULAR, np.empty(0)])
@pytest.mark.parametrize("who", ["a", "b"])
def test_time_that_eeglab_cut_out_is_put_back(triggers, who):
    people = {k: person(clock(), triggers) for k in "ab"}
    people[who] = person(
        clock(without=(61, 64.5)), triggers, notes=[(61, 3.5, "boundary")]
    )
    assert largest_error(join_people(people)) == (0, 196.5)


@pytest.mark.parametrize(
    "notes", [[], [(61, 0, "boundary")], [(61, 0, "New Segment/")]]
)
@pytest.mark.parametrize("who", ["a", "b"])
def test_a_gap_of_unknown_length_is_found_by_the_triggers(notes, who):
    people = {k: person(clock()) for k in "ab"}
    people[who] = person(clock(without=(61, 68.3)), notes=notes)
    error, seconds = largest_error(join_people(people))
    assert error < 1e-6 and seconds > 180


@pytest.mark.slow
@given(st.integers(4, 60), st.floats(25, 150), st.floats(-200, 200))
@example(46, 31.4, 168)  # with fewer triggers before it than match by chance
def test_a_loss_of_a_few_samples_is_found(n_lost, when, ppm):
    lossy = person(clock(1.3, ppm, (when, when + n_lost / SFREQ)))
    error, seconds = largest_error(join_people({"a": person(clock()), "b": lossy}))
    assert error < 2 and seconds > 160


def test_responses_that_differ_steadily_do_not_overrule_the_clocks():
    a, b = (
        person(clock(), x) for x in (IRREGULAR, IRREGULAR + 0.07 + 0.02 * noise(50))
    )
    with pytest.raises(ValueError, match="own responses"):
        join_people({"a": a, "b": b})
    joined = join_people({"a": a.set_meas_date(NOON), "b": b.set_meas_date(NOON)})
    assert largest_error(joined) == (0, 200)


def test_what_cannot_be_aligned_is_refused():
    def refused(message, a, b):
        with pytest.raises(ValueError, match=message):
            join_people({"a": a, "b": b})
        assert join_people({"a": a, "b": b}, align="sample")

    none = np.empty(0)
    paused = person(clock(without=(61, 68)), none, notes=[(61, 0, "EDGE boundary")])
    refused("boundary of unknown length at 61 s", person(clock(), none), paused)
    assert largest_error(join_people({"a": paused, "b": paused}))[0] == 0
    refused(
        "several alignments", person(clock(), REGULAR), person(clock(23.2), REGULAR)
    )
    a, b = person(clock(), IRREGULAR[:1]), person(clock(3.2), IRREGULAR[:1])
    refused("one marker in common, at moments 3.2 s apart", a, b)
    a.set_meas_date(NOON), b.set_meas_date(NOON + datetime.timedelta(0, 3))
    assert largest_error(join_people({"a": a, "b": b}))[0] < 1e-6
    soon = person(clock(0.3)[:-99], IRREGULAR[:1]).set_meas_date(NOON)
    refused("one marker in common, at moments 0.3 s apart", a, soon)
    refused("share no triggers.*meas_date", a.set_annotations(None), b)


@pytest.mark.parametrize("spread", [0.015, 0.2, 5])
@pytest.mark.parametrize("triggers", [IRREGULAR, np.empty(0)])
def test_each_persons_own_events_move_nothing(spread, triggers):
    taps = np.arange(20, 180, 1.3) + spread * (0.5 + noise(2, 124))
    people = {
        k: person(clock(), triggers, notes=[(t, 0, "tap") for t in own])
        for k, own in zip("ab", taps, strict=True)
    }
    joined = join_people(people)
    assert largest_error(joined) == (0, 200) and not joined.info["description"]


def cut(raw):
    events, _ = mne.events_from_annotations(raw, {"go": 1})
    return mne.Epochs(raw, events, tmin=0, tmax=0.5, baseline=None, preload=True)


@pytest.mark.parametrize("align", [None, "order"])
@pytest.mark.parametrize("without", [(0, 0), (61, 68.3)])
def test_epochs_on_two_clocks_with_lost_triggers_and_dropped_epochs(align, without):
    a = cut(person(clock(), np.delete(IRREGULAR, 7))).drop([20, 21])
    b = cut(person(clock(1.37, 200, without), np.delete(IRREGULAR, 30))).drop([3])
    joined = join_people({"a": a, "b": b}, align=align)
    assert len(joined) >= 43 and largest_error(joined)[0] < 1.1


def test_epochs_of_a_recording_that_was_cut():
    whole = person(clock(), REGULAR)
    short = person(clock(without=(61, 71)), REGULAR, notes=[(61, 10, "boundary")])
    joined = join_people({"a": cut(whole), "b": cut(short)})
    assert len(joined) == 16 and largest_error(joined)[0] == 0
    a, b = (
        mne.make_fixed_length_epochs(each, 2, preload=True) for each in (whole, short)
    )
    joined = join_people({"a": a, "b": b})
    assert len(joined) == 94 and largest_error(joined)[0] == 0


def test_epochs_that_were_dropped_without_a_gap():
    data, info = noise(12, 2, 50), mne.create_info(2, SFREQ, "eeg")
    whole, fewer = (
        mne.EpochsArray(data, info),
        mne.EpochsArray(np.delete(data, 4, 0), info),
    )
    with pytest.raises(ValueError, match="do not say which were dropped"):
        join_people({"a": whole, "b": fewer})
    assert len(join_people({"a": whole, "b": whole.copy().drop([4])})) == 11
    assert len(join_people({"a": whole, "b": fewer}, align="sample")) == 11
    other = whole.copy()
    whole.events[::2, 2], other.events[::3, 2] = 2, 2
    with pytest.raises(ValueError, match="differ in their event codes"):
        join_people({"a": whole, "b": other})
