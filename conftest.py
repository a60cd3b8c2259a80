import os
import signal
import uuid
from importlib.resources import files
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

# Before liblsl loads: it would otherwise search the whole network.
os.environ["LSLAPICFG"] = str(files("mne_phasesync._cli") / "loopback.cfg")
os.environ["QT_QPA_PLATFORM"] = "offscreen"
matplotlib.use("agg")
# A shell ignores Ctrl-C in its background jobs, and their children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=2000)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _quiet():
    with mne.use_log_level("warning"):
        yield


@pytest.fixture(autouse=True)
def _repeatable_draws(monkeypatch):
    """Calls without a seed differ from each other, but are the same in every run."""
    default_rng, seeds = np.random.default_rng, np.random.SeedSequence(0)

    def seeded(seed=None):
        return default_rng(seeds.spawn(1)[0] if seed is None else seed)

    monkeypatch.setattr(np.random, "default_rng", seeded)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public recordings."""
    folder = os.environ.get("MNE_PHASESYNC_TEST_DATA")
    if not folder:
        pytest.skip("MNE_PHASESYNC_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture
def epochs():
    """13 epochs of 5 noisy channels that share a lagged source, from -0.5 s."""
    rng = np.random.default_rng(0)
    data = rng.standard_normal((13, 5, 403))
    data[:, 1:] += np.roll(data[:, :1], 3, axis=-1)
    events = np.column_stack(
        [np.arange(13) * 500, np.zeros(13, int), np.arange(13) % 2 + 1]
    )
    info = mne.create_info(["C3", "C4", "Cz", "O1", "O2"], 160.0, "eeg")
    names = {"left": 1, "right": 2}
    return mne.EpochsArray(1e-5 * data, info, events, -0.5, names, verbose="error")


@pytest.fixture
def raw():
    """30 s of 3 noisy channels that share a lagged source."""
    rng = np.random.default_rng(1)
    data = rng.standard_normal((3, 6001))
    data[1:] += np.roll(data[:1], 3, axis=-1)
    info = mne.create_info(["C3", "C4", "Cz"], 200.0, "eeg")
    return mne.io.RawArray(1e-5 * data, info, first_samp=777, verbose="error")


@pytest.fixture
def name():
    """A name for an LSL stream, which no other test's stream has."""
    pytest.importorskip("mne_lsl")
    return f"test-{uuid.uuid4().hex[:8]}"


@pytest.fixture
def qt():
    try:
        import PySide6.QtWidgets  # noqa: F401
    except ImportError as error:  # also when a system library is missing
        pytest.skip(f"Qt does not load: {error}")
    import pyqtgraph

    return pyqtgraph.mkQApp()
