"""What the checks cost on sound data, and what each mend costs when it is needed."""

from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import mne
import numpy as np

from mne_phasesync import get_parameters
from mne_phasesync._planning import planning
from mne_phasesync._planning import run as running
from mne_phasesync._planning.mends import Faults
from mne_phasesync._planning.request import Request
from mne_phasesync._results.record import Record

from .faults import as_raw, delayed, scalp_eeg
from .harness import MAIN_JOB, SFREQ, Table, timed

N_CHANNELS, N_TIMES, N_TURNS = 64, 1250, 15
JOBS = {
    "6 wavelets": MAIN_JOB,
    "Alpha band": {"method": ["plv", "wpli"], "bands": "alpha"},
}


def recordings() -> dict[str, mne.BaseEpochs]:
    """Return 100 trials with no fault, and with each one by the name of its mend."""
    data, _ = scalp_eeg(np.random.default_rng(0), N_CHANNELS, 100 * N_TIMES, SFREQ)
    times, order = np.arange(data.shape[1]) / SFREQ, np.c_[:N_CHANNELS]
    is_filled = np.arange(data.shape[1]) % (10 * N_TIMES) < 200
    raws = {
        "": as_raw(data, SFREQ),
        "notch": as_raw(data + 3e5 * np.sin(2 * np.pi * 50 * times + order), SFREQ),
        "delays": as_raw(delayed(data, order / N_CHANNELS / SFREQ, SFREQ), SFREQ),
        "projectors": as_raw(data, SFREQ).set_eeg_reference(projection=True),
        "offsets": as_raw(data + 100 * order, SFREQ),
        "dropouts": as_raw(data * ~is_filled, SFREQ),
    }
    return {
        name: mne.make_fixed_length_epochs(
            raw, N_TIMES / SFREQ, preload=True, proj=False
        )
        for name, raw in raws.items()
    }


def unchecked(call: Callable[[], object]) -> object:
    """Make a call with every check of the data taken out."""
    with (
        patch.object(running, "mended", lambda recording, _: recording),
        patch.object(planning, "check_data", lambda *given: (given[2], Faults())),
    ):
        return call()


def in_turns(*calls: Callable[[], object]) -> np.ndarray:
    """Return each one's shortest time."""
    return np.min([[timed(call)[0] for call in calls] for _ in range(N_TURNS)], axis=0)


def plan(epochs: mne.BaseEpochs, job: dict[str, object]) -> object:
    """Do all that comes before the computation."""
    options = {"n_cycles": job["n_cycles"]} if "n_cycles" in job else {}
    request = Request.among(job | {"options": options})
    return planning.make_plan(running.open_recording(epochs, request), request)


def run() -> Table:
    """Time the checks by themselves, since they are smaller than the job's noise."""
    table, data = (
        Table("Job", "Data", "Time (ms)", "Over the job without checks"),
        recordings(),
    )
    for label, job in JOBS.items():
        planned = partial(plan, data[""], job)
        bare = partial(unchecked, partial(data[""].phase_sync, **job))
        whole, checked, plain = in_turns(bare, planned, partial(unchecked, planned))
        cost = checked - plain
        table.add(label, "No checks", f"{1e3 * whole:.0f}", "")
        table.add(
            "", "Sound: the checks alone", f"{1e3 * cost:.1f}", f"{cost / whole:+.1%}"
        )
        for name, epochs in data.items():
            call = partial(epochs.phase_sync, **job)
            if name and name in Record.from_dict(get_parameters(call()[0])).mends:
                whole, mended = in_turns(bare, call)
                table.add(
                    "",
                    f"Mended: {name}",
                    f"{1e3 * mended:.0f}",
                    f"{mended / whole:.2f}x",
                )
    return table
