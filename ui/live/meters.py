"""The meters: RMS, peak, and a bar that is full at the nearest limit."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from labapp.control.meters import Reading
from labapp.table import MISSING
from ui.plots.base import ink
from ui.theme import AMBER, DANGER

FLOOR = 60
"""Decibels below the limit at which a bar is empty."""
EDGES = (0.0, 0.19, 0.37, 0.55, 0.67, 1.0)
"""Of the columns, as shares of the width."""
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class Meters(QWidget):
    """Painted in one piece, for a tall frame has sixty of them."""

    def __init__(self) -> None:
        super().__init__()
        self.readings: Sequence[Reading] = ()
        self._pitch = self.fontMetrics().height() + 3

    def show_readings(self, readings: Sequence[Reading]) -> None:
        """Show these."""
        self.readings = readings
        self.setMinimumHeight((len(readings) + 1) * self._pitch)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), ink("Base"))
            painter.setPen(ink("PlaceholderText"))
            self._write(painter, 0, ["Meter", "RMS", "Peak", "Unit", "Margin"])
            for at, reading in enumerate(self.readings, 1):
                if self._cell(at, 4).intersects(event.rect()):
                    self._meter(painter, at, reading)

    def _meter(self, painter: QPainter, at: int, reading: Reading) -> None:
        figures = [f"{x:.3g}" if np.isfinite(x) else MISSING for x in (reading.rms, reading.peak)]
        painter.setPen(ink())
        self._write(painter, at, [reading.name, *figures, reading.unit])
        bar = self._cell(at, 4).adjusted(0, 1, 0, -1)
        if reading.overload or reading.warning:
            painter.fillRect(bar, QColor(DANGER if reading.overload else AMBER))
            painter.setPen(QColor("white" if reading.overload else "black"))
        else:
            painter.fillRect(bar, ink("Window"))
            filled = np.clip(np.nan_to_num(1 - reading.margin / FLOOR), 0, 1)
            (shade := ink("Highlight")).setAlpha(110)
            painter.fillRect(bar.adjusted(0, 0, -round((1 - filled) * bar.width()), 0), shade)
        painter.drawText(bar.adjusted(4, 0, 0, 0), _LEFT, reading.remark)

    def _write(self, painter: QPainter, at: int, texts: Sequence[str]) -> None:
        for place, text in enumerate(texts):
            cell = self._cell(at, place)
            shown = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, cell.width())
            painter.drawText(cell, _RIGHT if place in (1, 2) else _LEFT, shown)

    def _cell(self, at: int, place: int) -> QRect:
        left, right = (round(edge * self.width()) for edge in EDGES[place : place + 2])
        return QRect(left + 4, at * self._pitch, right - left - 7, self._pitch)
