"""What the report says, and what its figures draw."""

import html
import re
import shutil

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from studies import noise, one, place, result, run

from mne_phasesync.bids._report import page


@pytest.fixture
def report(monkeypatch):
    """Run the group level; return the page's text, and the figures by their caption."""

    def call(root, out, **settings):
        figures = []
        monkeypatch.setattr(page, "image", lambda *both: figures.append(both) or "")
        run(root, out, "group", **settings)
        text = (out / "group/report.html").read_text("utf-8").partition("<body")[2]
        return " ".join(html.unescape(re.sub("<[^>]+>", " ", text)).split()), figures

    return call


@pytest.mark.slow
@pytest.mark.parametrize("correction", ["max", "cluster"])
def test_findings_come_first_with_each_subjects_point(
    study, clean, tmp_path, report, correction
):
    out = shutil.copytree(clean, tmp_path / "out")
    text, figures = report(
        study, out, contrast=["left", "right"], correction=correction
    )
    assert "Findings" in text and " Difference " in text
    assert text.index("Cohen's dz") < text.index("Clean seconds")
    methods = text.partition("The analysis used mne_phasesync")[2]
    assert "compared within 8 subjects" in methods and "https://doi.org/10." in methods
    assert "11 to 12 epochs of each recording" in methods and "differed" not in methods
    assert "sub-02_task-motor right 11.1 11 1 Cz" in text
    figure, caption = next(
        f for f in figures if f[0].axes[2].get_ylabel() == "Phase locking value"
    )
    assert caption.startswith("C3 \N{EN DASH} C4")
    scalp, _, subjects, course = figure.axes
    assert {"C3", "C4"} <= {each.get_text() for each in scalp.texts}
    assert any(isinstance(each, LineCollection) for each in scalp.collections)
    assert [each.get_text() for each in course.get_legend().texts] == ["left", "right"]
    points = [line.get_ydata() for line in subjects.lines if line.get_marker() == "o"]
    test = one(out, "*plv*test.nc")
    rows = test.to_data_frame().query("seed < target")
    if correction == "cluster":
        rows = rows.query("cluster == 0")
    else:
        band = caption.split(", ")[1]
        rows = rows.query(
            f"seed == 'C3' and target == 'C4' and band == '{band}' and pvalue < 0.05"
        )
    own = result(out, "05", "cond-right_meas-plv")
    places = [
        (
            *map(own.names.index, (r.seed, r.target)),
            int(r.band == "beta"),
            round(10 * r.time),
        )
        for r in rows.itertuples()
    ]
    assert [len(each) for each in points] == [8, 8]
    assert points[1][4] == pytest.approx(np.mean([own.get_data()[k] for k in places]))
    assert (
        f"{rows.pvalue.min():.3g} {rows.effect_size.mean():.2f} {rows.value.mean():.3g}"
        in text
    )
    means = [
        f
        for f, caption in figures
        if caption.startswith("Subjects behind each score: 6 to 8")
    ]
    scales = [
        [image.get_clim() for axes in f.axes for image in axes.images] for f in means
    ]
    assert len(scales) == 4 and all(left == right for left, right in scales)


def test_outliers_are_marked_and_a_spectrum_is_drawn(tmp_path, report):
    root, out = tmp_path / "in", tmp_path / "out"
    for k in range(7):
        raw = noise(["a", "b", "c", "d"], "emg", k, seconds=15 if k == 0 else 40)
        raw.info["bads"] = ["d"] * (k == 1)
        if k == 2:
            raw.apply_function(
                lambda data: data + 3 * data[0], channel_wise=False, picks="all"
            )
        place(raw, root, f"sub-{k}_task-t", "emg")
    run(root, out, freqs=[10, 15, 20, 25], mode="morlet")
    text, ((figure, _),) = report(root, out)
    marked = dict(re.findall(r"sub-(\d)_task-t ([a-z][a-z ]+[a-z])", text))
    assert marked == {"0": "little data", "1": "many bad channels", "2": "high plv"}
    (curve,) = figure.axes[-1].lines
    scores = one(out, "*mean.nc").get_data()[~np.eye(4, dtype=bool)]
    np.testing.assert_allclose(curve.get_xydata().T, [[10, 15, 20, 25], scores.mean(0)])
    assert (
        "freqs 10, 15, 20, 25" in text
        and "{" not in text.partition("Setting t, emg")[2][:200]
    )
