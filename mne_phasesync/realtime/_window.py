"""The live window. It reads from the client on a timer, and never holds it up."""

import signal
from collections import deque
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6 import QtCore, QtWidgets

from ._client import SyncClient
from ._log import PairList, one_line
from ._records import Trial, Update

_FRAME_MS = 33
_INTERRUPTED = 130
_SIGNAL_SECONDS = 4.0
_TREND_SECONDS = 30.0
# Ahmad (2016), table 5.
_BAR_COLOURS = {0.25: "#d62728", 0.5: "#f2c500", 0.75: "#1f6fd6", np.inf: "#2ca02c"}
_CHANCE_PEN = pg.mkPen("k", width=2, style=QtCore.Qt.PenStyle.DashLine)
_TRIGGER_PEN = pg.mkPen("#9467bd", width=2)


def bar_colour(value: float) -> str:
    """Return red up to 0.25, yellow to 0.5, blue to 0.75 and green above."""
    return next((c for limit, c in _BAR_COLOURS.items() if abs(value) <= limit), "#999")


def show(client: SyncClient) -> None:
    """Run the client and its window until either ends."""
    app = pg.mkQApp("mne-phasesync")
    with client:
        window = Window(client)
        window.show()
        # An exception could not leave Qt's loop, so Ctrl-C asks it to end.
        previous = signal.signal(signal.SIGINT, lambda *_: app.exit(_INTERRUPTED))
        try:
            if app.exec() == _INTERRUPTED:
                raise KeyboardInterrupt
        finally:
            signal.signal(signal.SIGINT, previous)
            window.close()


def _label(size: int, bold: bool = False) -> QtWidgets.QLabel:
    label = QtWidgets.QLabel()
    label.setTextFormat(QtCore.Qt.TextFormat.PlainText)  # names come from the stream
    label.setAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
    label.setStyleSheet(
        f"font-size: {size}pt; font-weight: {'bold' if bold else 'normal'}"
    )
    return label


def _plot(left: str, bottom: str = "") -> Any:
    plot = pg.PlotWidget(background="w")
    plot.setMouseEnabled(False, False)
    plot.setMenuEnabled(False)
    plot.hideButtons()
    for side, text in (("left", left), ("bottom", bottom)):
        axis = plot.getAxis(side)
        axis.setTextPen("k")
        axis.enableAutoSIPrefix(False)
        axis.setLabel(text, color="#000")
    return plot


class Window(QtWidgets.QWidget):
    """One pair's signals, triggers, trend, number, bar and lag."""

    def __init__(self, client: SyncClient) -> None:
        super().__init__()
        self._client, self._setup = client, client.engine._setup
        self._pairs = PairList(self._setup)
        n_updates = round(_TREND_SECONDS * self._setup.sfreq / self._setup.step) + 1
        # The client's thread appends to these, and the timer reads them.
        self._history: deque[tuple[float, np.ndarray]] = deque(maxlen=n_updates)
        self._trials: deque[Trial] = deque(maxlen=200)
        self._latest: Update | None = None
        client.add_callback(self._take).add_callback(self._trials.append, "trial")
        self._build()
        self._timer = QtCore.QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def _build(self) -> None:
        setup, measure = self._setup, self._setup.measures[0]
        self.setWindowTitle(f"mne-phasesync: {measure.title}, {setup.band.label}")
        self.setStyleSheet("background: white; color: black")
        self.resize(1000, 620)
        chance = self._client.engine.chance_level()
        limits = measure.limits or (0, 1)
        self.choice = QtWidgets.QComboBox()
        self.choice.addItems([one_line(label) for label in self._pairs.labels])
        self._signals = _plot(setup.band.label, "Seconds from now")
        self._signals.setRange(
            xRange=(-_SIGNAL_SECONDS, 0), yRange=(-1.5, 1.5), padding=0.01
        )
        self._trend = _plot(measure.name, "Seconds from now")
        self._trend.setRange(xRange=(-_TREND_SECONDS, 0), yRange=limits, padding=0.03)
        for plot in (self._signals, self._trend):
            plot.getAxis("left").setWidth(80)
        self._traces = [
            self._signals.plot(pen=pg.mkPen(c)) for c in ("#1f6fd6", "#d9730d")
        ]
        self._curve = self._trend.plot(pen=pg.mkPen("#333"))
        self._marks = [
            p.plot(pen=_TRIGGER_PEN, connect="pairs")
            for p in (self._signals, self._trend)
        ]
        gauge = _plot("")
        gauge.setRange(xRange=(-0.6, 0.6), yRange=limits, padding=0.03)
        gauge.hideAxis("bottom")
        self.bar = pg.BarGraphItem(x=[0], height=[0], width=0.9, pen=pg.mkPen(None))
        gauge.addItem(self.bar)
        gauge.addItem(pg.InfiniteLine(chance, 0, _CHANCE_PEN))
        self._trend.addItem(pg.InfiniteLine(chance, 0, _CHANCE_PEN))
        self.number, self.lag = _label(44, bold=True), _label(12)
        self.trial, self.status, key = _label(12), _label(10), _label(10)
        key.setText(f"Dashed: chance (95%), {chance:.2f}")
        side = QtWidgets.QVBoxLayout()
        for widget in (self.choice, self.number, self.lag, gauge, key):
            side.addWidget(widget, stretch=int(widget is gauge))
        grid = QtWidgets.QGridLayout(self)
        for row, widget in enumerate((self._signals, self._trend, self.trial)):
            grid.addWidget(widget, row, 0)
        grid.addLayout(side, 0, 1, 3, 1)
        grid.addWidget(self.status, 3, 0, 1, 2)
        grid.setColumnStretch(0, 3)
        grid.setColumnStretch(1, 1)

    def _scores(self, update: Update) -> np.ndarray:
        *parts, _ = self._pairs.values(update)
        return parts[0] if len(parts) == 1 else np.hypot(*parts)

    def _take(self, update: Update) -> None:
        self._history.append((update.time, self._scores(update)))
        self._latest = update

    def closeEvent(self, event: Any) -> None:
        """Stop drawing."""
        self._timer.stop()

    def refresh(self) -> None:
        """Draw the newest state."""
        if self._client.status == "ended":
            self.close()
        update, pair = self._latest, self.choice.currentIndex()
        now = self._draw_signals(pair)
        self.status.setText(self._describe(update))
        if update is None:
            return
        history = list(self._history.copy())
        times, scores = np.array([(when - now, each[pair]) for when, each in history]).T
        self._curve.setData(times, scores, connect="finite")
        self._draw_trials(pair, now)
        value = np.nan if self._client.status == "lost" else self._scores(update)[pair]
        known = bool(np.isfinite(value))
        self.number.setText(f"{value:.2f}" if known else "--")
        self.bar.setOpts(height=[value if known else 0], brush=bar_colour(value))
        lag = np.degrees(self._pairs.values(update)[-1, pair])
        self.lag.setText(
            f"Phase lag {lag:+.0f}\N{DEGREE SIGN}" if known else "Phase lag --"
        )

    def _draw_signals(self, pair: int) -> float:
        """Draw the pair's filtered signals, and return the newest sample's time."""
        setup, ends = self._setup, (self._pairs.seeds[pair], self._pairs.targets[pair])
        rows = setup.pairs.channels.searchsorted(ends).tolist()
        times, traces = self._client.engine._traces(
            rows, round(_SIGNAL_SECONDS * setup.sfreq)
        )
        ticks = []
        for curve, trace, end, level in zip(
            self._traces, traces, ends, (0.75, -0.75), strict=True
        ):
            ticks.append((level, one_line(setup.names[end])))
            peak = np.nanmax(np.abs(trace), initial=0) or 1
            curve.setData(
                times - times[-1:], level + 0.7 * trace / peak, connect="finite"
            )
        self._signals.getAxis("left").setTicks([ticks])
        return float(times[-1]) if times.size else 0.0

    def _draw_trials(self, pair: int, now: float) -> None:
        trials = list(self._trials.copy())
        if not trials:
            return
        # The traces trail the markers by the filter's delay.
        times = np.repeat(
            [trial.time + self._client.engine.delay - now for trial in trials], 2
        )
        for marks in self._marks:
            marks.setData(times, np.tile([-4.0, 4.0], len(trials)))
        last = trials[-1]
        before, after = (self._scores(side)[pair] for side in (last.before, last.after))
        self.trial.setText(
            f"Trigger {one_line(last.label)}: {before:.2f} before, {after:.2f} after"
        )

    def _describe(self, update: Update | None) -> str:
        if self._client.status == "lost":
            return "The sender has stopped. Waiting for it to return."
        if update is None:
            return "Filling the filter and the window"
        if update.flags:
            return one_line(
                f"No value ({', '.join(update.flags)}): "
                f"{', '.join(update.bad_channels[:8])}"
            )
        return (
            f"Window {1e3 * self._setup.length / self._setup.sfreq:.0f} ms, filter "
            f"delay {1e3 * self._client.engine.delay:.0f} ms, latency "
            f"{1e3 * update.latency:.1f} ms"
        )
