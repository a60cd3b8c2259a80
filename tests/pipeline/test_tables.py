"""Tables and settings as spreadsheets and people save them."""

import csv
import io
import tempfile
import warnings
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mne_phasesync._cli.live.settings import _read_filters
from mne_phasesync._pipeline.events import (
    find_events,
    match_events,
    read_trials,
    selected_rows,
)
from mne_phasesync._pipeline.settings import read_values
from mne_phasesync._pipeline.spelling import Scope
from mne_phasesync._pipeline.tables import Table, read_table, read_text

COLUMNS = ["onset", "duration", "trial_type", "rt", "note"]
CASES = st.sampled_from([str, str.upper, str.title, " {} ".format])
SLIPS = st.sampled_from(
    [str] * 6 + [str.upper, "{}.".format, " {}".format, "{}t".format]
)


def chosen_onsets(text, encoding="utf-8"):
    """Return the onsets of the quick "left" trials, and the warnings."""
    raw = mne.io.RawArray(np.zeros((1, 2000)), mne.create_info(1, 1.0))
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        (path := Path(folder, "events.tsv")).write_bytes(text.encode(encoding))
        table = read_trials(path, raw)
        events = find_events(raw, ["left"], table, None)
        rows = match_events(["left"], events.labels, Scope.FILE, table)["left"].rows
        rows = selected_rows(table, rows, ["rt<0.8"])
    return sorted(events.times[rows]), [str(each.message) for each in caught]


@pytest.mark.slow
@settings(max_examples=150)
@given(st.data())
def test_spelling_order_and_separator_never_change_a_result_silently(data):
    draw = data.draw
    onsets = draw(
        st.lists(st.integers(0, 1999_000), min_size=2, max_size=7, unique=True)
    )
    trials = [
        (onset / 1000, 0.5, "right" if k % 3 == 1 else "left", 0.25 * (k + 1), "a")
        for k, onset in enumerate(onsets)
    ]
    expected = sorted(t[0] for t in trials if t[2] == "left" and t[3] < 0.8)
    mark, as_text = draw(st.sampled_from(".,")), draw(st.sampled_from(["", "'"]))
    separator, note = (
        draw(st.sampled_from("\t;,")),
        draw(st.sampled_from(["a", "a\nb"])),
    )
    order, case = draw(st.permutations(range(5))), draw(CASES)
    above = draw(st.sampled_from([[], [[]], [["Study 1", "2024"], []]]))
    rows, has_slips = [], False
    for trial in draw(st.permutations(trials)):
        cells = [f"{as_text}{cell}".replace(".", mark) for cell in trial]
        cells[2], cells[4] = (
            draw(SLIPS if trial != trials[0] else st.just(str))(trial[2]),
            note,
        )
        has_slips |= cells[2] == "leftt"
        rows.append([cells[k] for k in order])
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting).writerows(
        [*above, [case(COLUMNS[k]) for k in order], *rows]
    )
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
    found, said = chosen_onsets(text.getvalue(), encoding)
    if has_slips:
        assert set(found) <= set(expected)
        assert any("'leftt' resemble 'left'" in each for each in said)
    else:
        assert found == expected
    if separator != "\t" or mark == "," or any(above):
        assert said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset,duration,trial_type,rt\n1,5,0,left,1", "line 2, has an extra cell"),
        ("onset\tduration\ttrial_type\trt\n1,250\t0\tleft\t1", "may be 1.25 or 1250"),
        (
            'onset\tduration\ttrial_type\trt\n1\t0\t"left\t1\n2\t0\tleft\t1\n',
            "open quote",
        ),
        ("onset\tduration\tOnset\n1\t0\t2", "two columns of one name"),
        ("onset\tduration\n1\t0\nonset\tduration", "line 3, is not a row"),
        ("time\tduration\n1\t0", "no column 'onset'"),
        (
            "onset\tduration\ttrial_type\tRT_ms\n1\t0\tleft\t3",
            r"no column 'rt'.*RT_ms \(3\)",
        ),
    ],
)
def test_what_has_two_readings_or_none_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        chosen_onsets(text)


def test_a_clean_table_gives_no_warning(tmp_path):
    (tmp_path / "a.tsv").write_text("name\ttype\tnote\nC3\tEEG\ta, b; c\nC4\tEEG\t\n")
    assert read_table(tmp_path / "a.tsv", "name").columns["note"] == ["a, b; c", "n/a"]


@pytest.mark.filterwarnings("ignore:Trials with no")
@pytest.mark.parametrize(
    ("rules", "rows"),
    [
        (["ok=1"], [0, 2]),
        (["OK != 1"], [1, 3]),
        (["hand=left|both", "ok>=1"], [0, 2]),
        (["ok=n/a"], [3]),
        (["hand=RIGHT"], [1]),
    ],
)
def test_rules(rules, rows):
    columns = {
        "ok": ["1", "0", "1.0", "n/a"],
        "hand": ["left", "right", "both", "left"],
    }
    assert selected_rows(Table("a", columns), [0, 1, 2, 3], rules) == rows


def test_settings_as_people_type_them(tmp_path):
    text = 'TMin = -0,5\ntmax = "1.5"\nAverage = True\nevents = [“1”]\ndecim = "4"'
    text += '\nreference = "Average"'
    (tmp_path / "a.toml").write_text(text, "utf-8")
    with pytest.warns(RuntimeWarning) as caught:
        values = read_values(tmp_path / "a.toml", {})
    assert values == {
        "tmin": -0.5,
        "tmax": 1.5,
        "average": True,
        "events": ["1"],
        "decim": 4,
        "reference": "average",
    }
    assert len(caught) == 5


@given(
    st.text(st.characters(categories=["L", "N", "P", "S", "Zs"]), max_size=12),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
@example("\N{MINUS SIGN}0.25", "utf-8")
@example("Müller: 5 µV, côté", "cp1252")
def test_text_is_read_as_it_was_written(tmp_path_factory, word, encoding):
    path, text = tmp_path_factory.mktemp("text") / "a.csv", f"name,C3\nleft,{word}\n"
    path.write_bytes(text.encode(encoding))
    assert read_text(path) == text


def test_spatial_filters_with_remarks_and_a_total(tmp_path):
    rows = ["name,c3,C4,Remarks", "a,1,,fine", "b,-1,2,", "Total,0,2,"]
    (path := tmp_path / "a.csv").write_text("\n".join(rows), "utf-8")
    with pytest.warns(RuntimeWarning, match="'Total' .* is left out"):
        filters = _read_filters(path, ["C3", "C4"])
    assert filters == {"a": {"C3": 1, "C4": 0}, "b": {"C3": -1, "C4": 2}}
