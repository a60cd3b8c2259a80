"""The parts that the panels share, and the participant's bar."""

import numpy as np
import pyqtgraph as pg
from PySide6 import QtCore, QtGui, QtWidgets

BLUE, ORANGE, GREEN, RED, YELLOW = "#1f6fd6", "#d9730d", "#2ca02c", "#d62728", "#f2c500"
PURPLE, GREY = "#9467bd", "#999"
# Ahmad (2016), table 5.
_BAR_COLOURS = {0.25: RED, 0.5: YELLOW, 0.75: BLUE, np.inf: GREEN}


_BACKGROUND, _FRAME, _BELOW = "#202020", "#505050", "#8a8a8a"


def bar_colour(value: float) -> str:
    """Return red up to 0.25, yellow to 0.5, blue to 0.75 and green above."""
    return next((c for limit, c in _BAR_COLOURS.items() if abs(value) <= limit), GREY)


def label(size: int, bold: bool = False) -> QtWidgets.QLabel:
    """Return centred text, which wraps so that it never widens the window."""
    text = QtWidgets.QLabel()
    text.setTextFormat(QtCore.Qt.TextFormat.PlainText)  # names come from the stream
    text.setAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
    text.setWordWrap(True)
    text.setStyleSheet(
        f"font-size: {size}pt; font-weight: {'bold' if bold else 'normal'}"
    )
    return text


class Plot(pg.PlotWidget):
    """Axes that the mouse does not move."""

    def __init__(self, left: str = "", bottom: str = "", title: str = "") -> None:
        super().__init__(background="w")
        self.setMouseEnabled(False, False)
        self.setMenuEnabled(False)
        self.hideButtons()
        ignored = QtWidgets.QSizePolicy.Policy.Ignored  # so that the layout decides
        self.setSizePolicy(ignored, ignored)
        for side, text in (("left", left), ("bottom", bottom)):
            axis = self.getAxis(side)
            axis.setTextPen("k")
            axis.enableAutoSIPrefix(False)
            if text:
                axis.setLabel(text, color="#000")
        self._title = ""
        self.entitle(title)

    def entitle(self, title: str) -> None:
        """Set the title, which may be HTML; laying it out is slow."""
        if title != self._title:
            self._title = title
            self.setTitle(title, color="#000", size="10pt")

    def name_ticks(self, side: str, names: list[str], most: int) -> None:
        """Write names at the positions 0, 1, ..., or as many as fit."""
        stride = -(-len(names) // most) or 1
        self.getAxis(side).setTicks([list(enumerate(names))[::stride], []])


class Participant(QtWidgets.QWidget):
    """Fills a screen. The bar is green above the line, and empty without a value."""

    def __init__(self, limits: tuple[float, float]) -> None:
        super().__init__()
        self.setWindowTitle("mne-phasesync: feedback")
        self.setCursor(QtCore.Qt.CursorShape.BlankCursor)
        self._limits = limits
        self._value = self._threshold = np.nan
        self._is_resting = False

    def open(self) -> None:
        """Show it on the last screen, which is the second if there are two."""
        self.setGeometry(QtGui.QGuiApplication.screens()[-1].geometry())
        self.showFullScreen()

    def draw(self, value: float, threshold: float, is_resting: bool) -> None:
        """Take the next frame. During a baseline, it is only a fixation cross."""
        self._value, self._threshold, self._is_resting = value, threshold, is_resting
        self.update()

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        """Close on Escape; the run goes on."""
        if event.key() == QtCore.Qt.Key.Key_Escape:
            self.close()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        """Paint the frame."""
        width, height = self.width(), self.height()
        with QtGui.QPainter(self) as painter:

            def fill(half_width: float, low: float, high: float, colour: str) -> None:
                """Fill a centred box; the lengths are shares of the bar's height."""
                unit = 0.8 * height
                left, top = width / 2 - half_width * unit, 0.9 * height - high * unit
                box = QtCore.QRectF(
                    left, top, 2 * half_width * unit, (high - low) * unit
                )
                painter.fillRect(box, QtGui.QColor(colour))

            painter.fillRect(self.rect(), QtGui.QColor(_BACKGROUND))
            if self._is_resting:
                fill(0.04, 0.496, 0.504, "white")
                fill(0.004, 0.46, 0.54, "white")
                return
            fill(0.15, 0, 1, _FRAME)
            value, line = np.interp(
                [self._value, self._threshold], self._limits, (0, 1)
            )
            if np.isfinite(value):
                fill(0.15, 0, value, GREEN if self._value > self._threshold else _BELOW)
            if np.isfinite(line):
                fill(0.22, line - 0.005, line + 0.005, "white")
