"""The live windows. They read from the client on a timer."""

import signal

import pyqtgraph as pg

from .._client.client import SyncClient
from .._client.feedback import Display
from .window import Window

_INTERRUPTED = 130


def show(client: SyncClient, display: Display, participant: bool) -> None:
    """Run the client and its window until either ends."""
    app = pg.mkQApp("mne-phasesync")
    with client:
        window = Window(client, display)
        window.show()
        if participant:
            window.participant.open()
        # An exception could not leave Qt's loop, so Ctrl-C asks it to end.
        previous = signal.signal(signal.SIGINT, lambda *_: app.exit(_INTERRUPTED))
        try:
            if app.exec() == _INTERRUPTED:
                raise KeyboardInterrupt
        finally:
            signal.signal(signal.SIGINT, previous)
            window.close()
