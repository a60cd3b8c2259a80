"""Show single-trial synchrony from an LSL stream, a replayed file or a simulation."""

import argparse
import os
import sys
from contextlib import ExitStack
from importlib.resources import as_file, files

from ..._utils.files import check_writable, refuse_existing
from ..._utils.messages import require
from .flags import add_arguments

__all__ = ["add_arguments", "run"]


def run(args: argparse.Namespace) -> None:
    """Connect, and show updates until the run ends."""
    from ...realtime import SyncClient
    from ...realtime._client.log import sidecar
    from .printing import Printer
    from .settings import channel_settings, display, plain_settings
    from .sources import check_one_source, open_source, read_baseline

    check_one_source(args)
    if args.log:
        check_writable(args.log.parent)
        refuse_existing([] if args.overwrite else [args.log, sidecar(args.log)])
    settings, choices = plain_settings(args), display(args)
    if not args.no_gui:
        _require_window()
    baseline = read_baseline(args)
    with ExitStack() as stack:
        # A demo searches only this machine. An outlet still listens on every interface.
        if args.simulate and "LSLAPICFG" not in os.environ:
            loopback = as_file(files("mne_phasesync._cli") / "loopback.cfg")
            os.environ["LSLAPICFG"] = str(stack.enter_context(loopback))
        feed = open_source(args)
        stack.callback(feed.close)
        settings |= channel_settings(args, feed.info)
        client = SyncClient(feed, args.method, calibrate=baseline, **settings)
        if args.no_gui:
            return Printer(client).run()
        from ...realtime._views import show

        show(client, choices, args.participant)


def _require_window() -> None:
    require("PySide6.QtWidgets", "live")  # pyqtgraph takes the Qt that is loaded
    require("pyqtgraph", "live")
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):
        raise OSError("There is no display for the window. Pass --no-gui.")
