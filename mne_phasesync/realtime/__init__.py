"""Single-trial synchrony on a live feed.

:class:`LiveSync` takes chunks from any source. :class:`SyncClient` feeds it from LSL,
from an mne-realtime client, or from a replayed recording.
"""

from ._client import SyncClient
from ._live import LiveSync
from ._log import read_log
from ._records import Trial, Update

__all__ = ["LiveSync", "SyncClient", "Trial", "Update", "read_log"]
