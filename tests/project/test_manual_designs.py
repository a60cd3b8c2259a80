"""The manual's analysis of a real study runs, and its commands give its numbers."""

import re
import shlex
import textwrap
from pathlib import Path

import pandas as pd
import pytest
from studies import one, place

from mne_phasesync._cli import main

PAGE = (Path(__file__).parents[2] / "doc/designs.rst").read_text("utf-8")


def block(language):
    return textwrap.dedent(
        re.search(rf"code-block:: {language}\n\n((   .*\n|\n)+)", PAGE)[1]
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_python_and_the_commands_agree(data_dir, tmp_path, monkeypatch, no_report):
    monkeypatch.chdir(data_dir / "eegmat")
    code = block("python").strip()
    assert len(code.splitlines()) < 20
    exec(
        code.replace("viz.plot_subjects(", "tests.append(test), viz.plot_subjects("),
        names := {"tests": []},
    )
    monkeypatch.chdir(tmp_path)
    for raw, row in zip(names["raws"], names["table"].itertuples(), strict=True):
        place(raw.crop(0, 61.9), Path("ROOT"), f"sub-{row.Subject}_task-{row.task}")
    people = names["people"].assign(participant_id=lambda x: "sub-" + x.Subject)
    people.to_csv("ROOT/participants.tsv", sep="\t", index=False)
    Path("regions.toml").write_text(
        "\n".join(f"{k} = {x}" for k, x in names["regions"].items())
    )
    for command in block("console").replace("\\\n", "").strip().splitlines():
        assert main(shlex.split(command)[2:]) == 0
    for test, name in zip(
        names["tests"], ("regions-2", "graph-clustering"), strict=True
    ):
        found = one(tmp_path, f"*effect-taskXgroup_{name}_test.nc")
        pd.testing.assert_frame_equal(
            found.to_data_frame(), test.to_data_frame(), atol=1e-4
        )
