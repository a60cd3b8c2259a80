"""The participant's view: a bar and its target, and nothing else."""

import numpy as np
from PySide6 import QtCore, QtGui, QtWidgets

from .widgets import GREEN

_BACKGROUND, _FRAME, _BELOW = "#202020", "#505050", "#8a8a8a"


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
