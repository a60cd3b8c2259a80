"""A message spells its options for whoever called, and leaves their own text alone."""

import mne
import numpy as np
import pytest

import mne_phasesync as mps
from mne_phasesync._cli import main
from mne_phasesync._compute.engine.workers import Workers
from mne_phasesync._pipeline.settings import as_flag
from mne_phasesync._utils.messages import options_as_flags, setting


@pytest.mark.parametrize(
    ("name", "value", "in_python", "in_a_command"),
    [
        ("mode", "morlet", 'mode="morlet"', "--mode morlet"),
        ("n_surrogates", 99, "n_surrogates=99", "--surrogates 99"),
        ("tmin", 0.5, "tmin=0.5", "--tmin 0.5"),
        ("average", True, "average=True", "--average"),
        ("proj", False, "proj=False", "--no-proj"),
        ("delays", False, "delays=False", "--delays off"),
        ("n_cycles", 5, "n_cycles=5", "--option n_cycles=5"),
        ("filter", "fir", 'filter="fir"', "--filter fir"),
    ],
)
def test_an_option_is_spelt_for_its_caller(name, value, in_python, in_a_command):
    with options_as_flags(as_flag), Workers(2) as workers:
        found = list(workers.map(lambda _: setting(name, value), range(3)))
    assert found == [in_a_command] * 3
    assert setting(name, value) == in_python


@pytest.mark.filterwarnings("always::RuntimeWarning")
def test_a_command_gives_its_own_remedy_and_quotes_rules_as_typed(tmp_path, capsys):
    data = 1e-5 * np.random.default_rng(0).standard_normal((2, 3000))
    raw = mne.io.RawArray(data, mne.create_info(2, 100, "eeg"))
    raw.save(path := tmp_path / "a_raw.fif")
    with pytest.raises(ValueError, match='over="time".*make_fixed_length_epochs'):
        mps.phase_sync(raw, over="trials")
    command = ["compute", str(path), "--band", "alpha", "--out", str(tmp_path / "out")]
    assert main([*command, "--over", "trials"]) == 1
    said = capsys.readouterr().err
    assert "--over time" in said and "with --events, --tmin and --tmax" in said
    rows = [f"{2 + 3 * k}\t0\tgo\t{(k and 1) or 'n/a'}" for k in range(8)]
    (tmp_path / "e.tsv").write_text(
        "\n".join(["onset\tduration\ttrial_type\tdecim", *rows])
    )
    words = "--events go --tmin 0 --tmax 2 --select decim=1 --events-file"
    main([*command, *words.split(), str(tmp_path / "e.tsv")])
    assert "decim=1" in capsys.readouterr().err
