"""The LSL streams that a client publishes."""

from .._columns import PairList
from .._records import Update
from .._setup import Setup
from .connection import lsl


class _Outlet:
    def __init__(
        self, name: str, stream_type: str, labels: list[str], rate: float, dtype: str
    ) -> None:
        source_id = f"mne-phasesync-{name}"
        description = lsl().StreamInfo(
            name, stream_type, len(labels), rate, dtype, source_id
        )
        description.set_channel_names(labels)
        self._outlet = lsl().StreamOutlet(description)

    def close(self) -> None:
        """Drop the outlet, which closes it."""
        self._outlet = None


class ValueOutlet(_Outlet):
    """Publishes each update: a channel for each method and pair, then for each lag."""

    def __init__(self, name: str, setup: Setup) -> None:
        self._pairs = PairList(setup)
        rate = setup.sfreq / setup.step
        super().__init__(name, "misc", self._pairs.columns, rate, "float32")

    def send(self, update: Update, stamp: float) -> None:
        """Send an update, with a stamp on LSL's clock."""
        self._outlet.push_sample(self._pairs.values(update).ravel(), stamp)


class MarkerOutlet(_Outlet):
    """Publishes each firing's label, stamped with its predicted time."""

    def __init__(self, name: str) -> None:
        super().__init__(name, "Markers", ["label"], 0.0, "string")

    def send(self, label: str, stamp: float) -> None:
        """Send a label at once, with a stamp on LSL's clock that may lie ahead."""
        self._outlet.push_sample([label], stamp)
