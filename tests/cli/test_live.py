"""The live command and its window."""

import signal
import subprocess
import sys

import mne
import numpy as np
import pytest

from mne_phasesync._cli import main
from mne_phasesync.realtime import SyncClient, read_log


@pytest.fixture
def window_module():
    try:
        import PySide6.QtWidgets  # noqa: F401
    except ImportError as error:  # also when a system library is missing
        pytest.skip(f"Qt does not load: {error}")
    from mne_phasesync.realtime import _window as window

    return window


def test_a_replay_prints_each_update(raw, tmp_path, capsys):
    raw.crop(0, 2).set_annotations(mne.Annotations(1, 0, "go")).save(
        tmp_path / "a_raw.fif"
    )
    words = f"live --replay {tmp_path}/a_raw.fif --pair c4 c3 --band 15-30 --no-gui"
    assert main([*words.split(), "--out", f"{tmp_path}/run.tsv"]) == 0
    printed = capsys.readouterr()
    header, *rows = (line.split("\t") for line in printed.out.splitlines())
    assert header == ["time", "splv:C4-C3", "mean_lag:C4-C3", "flags", "trial"]
    assert [row[-1] for row in rows if row[-1]] == ["before go", "after go"]
    shown = [float(row[1]) for row in rows if not row[-1]]
    assert shown == pytest.approx(
        read_log(tmp_path / "run.tsv").get_data()[0, 0], abs=6e-4
    )
    assert "Chance level" in printed.err
    assert main([*words.split(), "--out", f"{tmp_path}/run.tsv"]) == 1
    assert "--overwrite" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.filterwarnings("ignore:The last line")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_the_log_holds_all_that_was_shown(how, tmp_path):
    words = f"-m mne_phasesync live --simulate --no-gui --out {tmp_path}/run.tsv"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, *words.split()], **pipes) as process:
        lines = [process.stdout.readline() for _ in range(10)]
        process.send_signal(getattr(signal, how))
        _, errors = process.communicate(timeout=30)
    assert process.returncode == (130 if how == "SIGINT" else -9)
    assert "Traceback" not in errors
    shown = [float(line.split()[0]) for line in lines[1:]]
    assert read_log(tmp_path / "run.tsv").times[:9] == pytest.approx(shown)


def test_bar_colours(window_module):
    colours = [
        window_module.bar_colour(v) for v in (0, 0.25, 0.26, 0.5, 0.51, 0.75, 0.76, 1)
    ]
    assert colours[::2] == colours[1::2] == ["#d62728", "#f2c500", "#1f6fd6", "#2ca02c"]


def test_the_window_shows_the_latest_update(window_module, raw):
    window_module.pg.mkQApp()
    raw.crop(0, 2.2).set_annotations(mne.Annotations(1.3, 0, "<b>go"))
    raw[2, 300:] = np.nan
    with SyncClient(raw, preset="eeg") as client:
        window = window_module.Window(client)
        window.refresh()
        *_, last = client
    window.refresh()
    assert window.number.text() == f"{last.values[0, 1]:.2f}"
    assert window.bar.opts["height"] == [last.values[0, 1]]
    assert f"{np.degrees(last.lag[0, 1]):+.0f}" in window.lag.text()
    assert window.trial.text().startswith("Trigger <b>go")
    window.choice.setCurrentText("C3-Cz")
    window.refresh()
    assert (window.number.text(), window.status.text()) == ("--", "No value (nan): Cz")


@pytest.mark.usefixtures("window_module")
@pytest.mark.filterwarnings("ignore:The run ended before")  # its first cue is at 2 s
def test_the_window_closes_after_its_duration(tmp_path):
    assert main(f"live --simulate --duration 2 --out {tmp_path}/run.tsv".split()) == 0
    assert 1.5 < read_log(tmp_path / "run.tsv").times[-1] <= 2.1
