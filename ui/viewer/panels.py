"""A drawing's plots, one above another, with one zoom and two cursors between them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QWidget

from drivers.rig import Floats
from labapp.offline.views import Drawing, Panel
from labapp.reports.style import series_colour
from labapp.table import MISSING
from ui.plots.base import GREY, Plot
from ui.theme import ACCENT, CAUTION
from ui.widgets import column

CURSORS = {"A": ACCENT, "B": CAUTION}
DECADES = 7
"""The most that a logarithmic axis spans."""
PHASES = [(float(degrees), str(degrees)) for degrees in (-180, -90, 0, 90, 180)]

Probe = Callable[[float], tuple[float, dict[tuple[int, str], float]]]
"""From a place to the nearest sample's, and each curve's value there."""


def _decades(low: float, high: float) -> list[tuple[float, str]]:
    """Ticks for an axis of logarithms. pyqtgraph's own are written over each other."""
    span = high - low
    steps = (
        (1,) if span > 2.5 else (1, 3) if span > 1.2 else (1, 2, 5) if span > 0.5 else range(1, 10)
    )
    powers = range(int(np.floor(low)), int(high) + 1, 1 + (span > 5))
    return [(power + float(np.log10(n)), f"{n * 10.0**power:g}") for power in powers for n in steps]


class _PanelPlot(Plot):
    def __init__(self) -> None:
        super().__init__(" ")
        self.item.getAxis("left").setWidth(58)
        self.item.showGrid(x=True, y=True, alpha=0.15)
        self.view.setMouseEnabled(x=True)
        self.view.disableAutoRange()
        self.curves: dict[tuple[int, str], Any] = {}
        self._ticks: list[tuple[float, str]] | None = None
        self.marks: list[Any] = []
        self.cursors = {
            name: pg.InfiniteLine(
                pen=shade, movable=True, label=name, labelOpts={"position": 0.9, "color": shade}
            )
            for name, shade in CURSORS.items()
        }
        self.pointer = pg.InfiniteLine(pen=GREY)
        for line in (*self.cursors.values(), self.pointer):
            self.item.addItem(line, ignoreBounds=True)
            line.hide()

    def draw(self, x: Floats, panel: Panel) -> None:
        self.title.setText(panel.title)
        for key in set(self.curves) - set(panel.curves):
            self.item.removeItem(self.curves.pop(key))
        for key, values in panel.curves.items():
            if key not in self.curves:
                shade = series_colour(key[0])
                self.curves[key] = self.curve(shade, dashed=key[1] == "Before", live=True)
            shown = np.log10(values) if panel.logarithmic else values
            joined = np.abs(np.diff(shown, append=np.nan)) < 180 if panel.wraps else "finite"
            self.curves[key].setData(x, shown, connect=joined)

    def fit(self, x: Floats, panel: Panel) -> None:
        """The vertical axis holds what is in view."""
        left, right = self.view.viewRange()[0]
        seen = np.concatenate([c.yData[(x >= left) & (x <= right)] for c in self.curves.values()])
        if not len(seen := seen[np.isfinite(seen)]) and not panel.limits:
            return
        low, high = panel.limits or (seen.min(), seen.max())
        low = max(low, high - DECADES) if panel.logarithmic else low
        self.view.setYRange(low, high, padding=0 if panel.limits else 0.06)
        ticks = _decades(low, high) if panel.logarithmic else PHASES if panel.wraps else None
        if ticks != self._ticks:
            self._ticks = ticks
            self.item.getAxis("left").setTicks([ticks, []] if ticks else None)

    def mark(self, places: Sequence[tuple[float, str]]) -> None:
        if list(places) == [(line.value(), line.label.format) for line in self.marks]:
            return
        for line in self.marks:
            self.item.removeItem(line)
        self.marks = [self.marker(place, text) for place, text in places]


class Panels(QWidget):
    """The wheel zooms and a drag pans. A click sets cursor A, and a right click cursor B.

    `zoomed` follows the user's zoom, and `unzoomed` a double click.

    Attributes:
        cursors: Where each that has been set stands.
    """

    zoomed = Signal(float, float)
    unzoomed = Signal()
    cursor_moved = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.plots: list[_PanelPlot] = []
        self.cursors: dict[str, float] = {}
        self._drawing, self._names, self._step = Drawing(np.zeros(0), []), list[str](), 1.0
        self._probe: Probe = lambda place: (place, {})
        self.setLayout(layout := column())
        layout.setSpacing(2)
        self._column = layout
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def show_drawing(
        self, drawing: Drawing, names: list[str], axis: str, probe: Probe, step: float
    ) -> None:
        """`names` are by column. An arrow key moves a cursor by `step`."""
        self._drawing, self._names, self._probe, self._step = drawing, names, probe, step
        while len(self.plots) < len(drawing.panels):
            self._add_plot()
        for at, plot in enumerate(self.plots):
            plot.setVisible(at < len(drawing.panels))
            last, bottom = at == len(drawing.panels) - 1, plot.item.getAxis("bottom")
            if bottom.labelText != axis * last:
                bottom.setLabel(axis * last)
            if bottom.style["showValues"] != last:
                bottom.setStyle(showValues=last)
            self._column.setStretch(at, 13 if last else 10)
        for plot, panel in zip(self.plots, drawing.panels, strict=False):
            plot.draw(drawing.x, panel)
        self._show_cursors()

    def show_range(self, left: float, right: float, most: float) -> None:
        """Look at a part of an axis that runs from 0 to `most`."""
        for plot, panel in zip(self.plots, self._drawing.panels, strict=False):
            plot.view.setLimits(xMin=0, xMax=most, minXRange=min(4 * self._step, most))
            plot.view.setXRange(left, right, padding=0)
            plot.fit(self._drawing.x, panel)

    def show_marks(self, marks: Sequence[tuple[float, str]], pointer: float | None) -> None:
        """Dotted lines, with their words in the top plot, and a full line for the present."""
        for at, plot in enumerate(self.plots):
            plot.mark([(place, text * (at == 0)) for place, text in marks])
            plot.pointer.setVisible(pointer is not None)
            plot.pointer.setValue(pointer or 0)

    def set_cursor(self, name: str, place: float) -> None:
        """Put a cursor on the sample or the line that is nearest."""
        self.cursors[name] = self._probe(place)[0]
        self._show_cursors()
        self.cursor_moved.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        way = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}.get(Qt.Key(event.key()))
        if not (way and self._drawing.panels):
            super().keyPressEvent(event)
            return
        name = "B" if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else "A"
        middle = float(np.mean(self.plots[0].view.viewRange()[0]))
        self.set_cursor(name, self.cursors.get(name, middle) + way * self._step)

    def _add_plot(self) -> None:
        self.plots.append(plot := _PanelPlot())
        self._column.addWidget(plot)
        plot.view.sigRangeChangedManually.connect(
            lambda: self.zoomed.emit(*plot.view.viewRange()[0])
        )
        plot.canvas.scene().sigMouseClicked.connect(partial(self._clicked, plot))
        for name, line in plot.cursors.items():
            line.sigDragged.connect(lambda line, name=name: self.set_cursor(name, line.value()))

    def _clicked(self, plot: _PanelPlot, click: Any) -> None:
        if click.double():
            self.unzoomed.emit()
        elif plot.view.sceneBoundingRect().contains(click.scenePos()):
            self.setFocus()
            name = "A" if click.button() == Qt.MouseButton.LeftButton else "B"
            self.set_cursor(name, plot.view.mapSceneToView(click.scenePos()).x())

    def _show_cursors(self) -> None:
        probed = {name: self._probe(place)[1] for name, place in sorted(self.cursors.items())}
        for plot, panel in zip(self.plots, self._drawing.panels, strict=False):
            for name, line in plot.cursors.items():
                line.setVisible(name in self.cursors)
                line.setValue(self.cursors.get(name, 0))
            key = {}
            for at in dict.fromkeys(at for at, _ in panel.curves):
                sides = [each for each in panel.curves if each[0] == at]
                texts = (
                    f"{name} " + " → ".join(self._value(panel, s, name, exact) for s in sides)
                    for name, exact in probed.items()
                )
                key[" ".join([self._names[at], *texts])] = series_colour(at)
            plot.set_key(key)

    def _value(
        self, panel: Panel, curve: tuple[int, str], cursor: str, exact: dict[tuple[int, str], float]
    ) -> str:
        """A curve in time may be thinned, so its value comes from the recording itself."""
        nearest = np.abs(self._drawing.x - self.cursors[cursor])
        value = exact.get(curve, np.nan) if exact else panel.curves[curve][nearest.argmin()]
        return f"{value:.3g}" if np.isfinite(value) else MISSING
