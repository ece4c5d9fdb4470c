"""One plot a storey, the top storey at the top: tracks, the FE reference and marks."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QTimer, Signal
from PySide6.QtWidgets import QWidget

from estimators import Finding
from labapp.events import Event, reference
from labapp.reports.style import colour, value_range
from labapp.results.history import History
from labapp.setups.setup import Setup
from labapp.units import stiffness_unit
from ui.controls import TickMenu
from ui.plots.base import Plot, ink
from ui.plots.tracks import Strand, Tracks
from ui.theme import CAUTION
from ui.widgets import column, panel, scrolled

PROBES = 120
"""Points of each track that decide an axis."""
SETTLED = 0.02
"""Only an estimate this sure of itself may move a stiffness axis."""
LEAST_HEIGHT, SCROLLED_HEIGHT = 40, 80
"""Of a plot. A few are squeezed to stay in sight, and more get a scroll bar."""
MOST_AT_FIRST = 4
"""Storeys that are shown before damage is found, or the user asks for others."""


@dataclass
class Source:
    """One test. Its `events` and `findings` may grow. With a `colour`, all its tracks have that."""

    setup: Setup
    length: int
    history: History | None = None
    events: Sequence[Event] = ()
    findings: Sequence[Finding] = field(default_factory=list)
    colour: str = ""


class _StoreyPlot(Plot):
    def __init__(self, storey: int) -> None:
        super().__init__(left="Storey")
        self.canvas.setMinimumHeight(LEAST_HEIGHT)
        self.view.setMouseEnabled(x=True)
        self.view.disableAutoRange()
        self.tracks, self.valves = Tracks(storey), list[Any]()
        self.item.addItem(self.tracks)
        self.reference = self.curve(dashed=True)
        self.found = pg.ScatterPlotItem(symbol="t", size=12, pen=None, brush=CAUTION)
        self.pointer = pg.InfiniteLine(pen=ink("PlaceholderText"))
        self.pointer.hide()
        self.item.addItem(self.found)
        self.item.addItem(self.pointer)

    def mark_valves(self, events: list[tuple[float, str]]) -> None:
        if events == [(line.value(), line.label.format) for line in self.valves]:
            return
        for line in self.valves:
            self.item.removeItem(line)
        self.valves = [self.marker(time, text) for time, text in events]


class StoreyPlots(QWidget):
    """The wheel zooms in time, and a drag pans. `pointed` has the time under the mouse, or NaN.

    Its host places `storeys`, the menu that chooses them. A storey that is damaged shows itself.
    """

    pointed = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self.plots: list[_StoreyPlot] = []
        self._sources: Sequence[Source] = ()
        self._strands: list[Strand] = []
        self._quantity, self._size, self._until = "stiffness", 1.0, 0.0
        self._marks: object = None
        self._column = column()
        self._column.setSpacing(2)
        self._area, self._damaged = scrolled(panel(self._column)), set[int]()
        self.setLayout(column(self._area))
        self.storeys = TickMenu("Storeys")
        self.storeys.changed.connect(self._show_storeys)

    def show_sources(self, sources: Sequence[Source]) -> None:
        """Start on other tests. `choose` then says what to draw of them."""
        self._sources, self._until, self._strands = sources, 0.0, []
        tallest, self._damaged = max((s.setup for s in sources), key=lambda s: s.floors), set()
        floors = tallest.floors
        while len(self.plots) < floors:
            plot = _StoreyPlot(len(self.plots))
            plot.canvas.scene().sigMouseMoved.connect(partial(self._point, plot))
            plot.view.sigXRangeChanged.connect(self._follow)
            self._column.insertWidget(0, plot)
            self.plots.append(plot)
        self.storeys.offer(tallest.parts, _usual_storeys(tallest))
        self._show_storeys()
        self._show_all_time()

    def lengthen(self, source: Source, length: int) -> None:
        """Make room for a test that is held or extended, some seconds at a time."""
        source.length = length + round(5 * source.setup.sample_rate)
        self._show_all_time()

    def reveal(self, storey: int) -> None:
        """Show a storey's plot, counted from 0, and scroll to it."""
        if storey not in (shown := self.storeys.ticked):
            self.storeys.tick([*shown, storey])
        QTimer.singleShot(
            50, self, lambda: self._area.ensureWidgetVisible(self.plots[storey], 0, 0)
        )

    def _show_all_time(self) -> None:
        seconds = max(each.length / each.setup.sample_rate for each in self._sources) or 1.0
        for plot in self.plots:
            plot.view.setLimits(xMin=0, xMax=seconds, minXRange=seconds / 2000)
            plot.view.setXRange(0, seconds, padding=0)
        self._marks = None

    def _show_storeys(self) -> None:
        shown = self.storeys.ticked
        for storey, plot in enumerate(self.plots):
            lowest, axis = shown[:1] == [storey], plot.item.getAxis("bottom")
            plot.setVisible(storey in shown)
            few = len(shown) <= MOST_AT_FIRST + 1
            plot.setMinimumHeight((LEAST_HEIGHT if few else SCROLLED_HEIGHT) + 36 * lowest)
            axis.setStyle(showValues=lowest or not few)
            axis.setLabel("Time, s" * lowest)
            self._column.setStretchFactor(plot, 13 if lowest else 10)
        self._marks = None
        if self._strands:
            self.annotate(refit=True)

    def choose(self, methods: Collection[str], quantity: str = "stiffness") -> None:
        """Draw these methods' "stiffness" or "damping"."""
        unit, size = stiffness_unit(self._sources[0].setup.structure.stiffness)
        unit, self._size = (unit, size) if quantity == "stiffness" else ("N s/m", 1.0)
        self._quantity, self._marks = quantity, None
        self._strands = [
            Strand(
                source.history, method, source.setup.sample_rate, source.colour or colour(method)
            )
            for source in self._sources
            for method in source.setup.methods
            if source.history and method in methods
        ]
        numbers = max((source.setup.numbers for source in self._sources), key=len)
        for storey, plot in enumerate(self.plots):
            strands = [each for each in self._strands if storey < each.history.floors]
            plot.tracks.show_strands(strands, quantity, self._size)
            symbol, number = "k" if quantity == "stiffness" else "c", numbers[storey % len(numbers)]
            plot.set_label("left", f"{symbol}{number}, {unit}")
        self.annotate(refit=True)

    def advance(self, until: float) -> None:
        """Show the tracks up to a time. This is cheap enough for every frame."""
        self._until = until
        for plot in self.plots:
            plot.tracks.advance(until)

    def annotate(self, *, refit: bool = False) -> None:
        """Bring the axes, the reference and the marks up to date. An axis moves only if it must."""
        damaged = {finding.storey - 1 for each in self._sources for finding in each.findings}
        new, self._damaged = damaged - self._damaged, damaged
        for storey in sorted(new):
            self.reveal(storey)
        stiffness, tracks = self._quantity == "stiffness", []
        for each in self._strands:
            now = round(min(self._until * each.rate, each.history.reached(each.method)))
            tracks.append(
                (
                    each.history.track(each.method, 0, now, PROBES),
                    each.history.before(each.method, now),
                )
            )
        for storey, plot in enumerate(self.plots):
            sources = [source for source in self._sources if storey < source.setup.floors]
            if not sources or plot.isHidden():
                continue
            fixed, values, latest = [] if stiffness else [0.0], [np.zeros(0)], []
            for setup in (s.setup for s in sources if stiffness and not s.setup.rough_stiffness):
                fixed += [setup.structure.stiffness[storey], setup.full_stiffness[storey]]
            for track, last in (pair for pair in tracks if storey < len(pair[1].stiffness)):
                sure = track.stiffness_sd[:, storey] < SETTLED * track.stiffness[:, storey]
                values.append(getattr(track, self._quantity)[sure, storey])
                if last.stiffness_sd[storey] < SETTLED * last.stiffness[storey] or self._until > 5:
                    latest.append(getattr(last, self._quantity)[storey])
            fixed += [np.nanmedian(latest)] if np.isfinite(latest).any() else []
            low, high = np.array(value_range(np.array(fixed), np.concatenate(values))) / self._size
            (_, _), (bottom, top) = plot.view.viewRange()
            slack = 0.12 * (high - low)
            if (
                refit
                or low < bottom - slack
                or high > top + slack
                or top - bottom > 2 * (high - low)
            ):
                plot.view.setYRange(low, high, padding=0)
                self._marks = None
        marks = [
            (len(each.events), [(f.time, f.storey) for f in each.findings])
            for each in self._sources
        ]
        if marks != self._marks:
            self._marks = marks
            for storey, plot in enumerate(self.plots):
                self._mark(storey, plot)

    def _mark(self, storey: int, plot: _StoreyPlot) -> None:
        times, levels, valves, found = list[float](), list[float](), [], []
        for source in (source for source in self._sources if storey < source.setup.floors):
            setup, rate = source.setup, source.setup.sample_rate
            starts, rows = reference(setup, source.events)
            rows *= np.nan if setup.rough_stiffness else 1
            times += [*np.repeat([*starts, max(source.length, starts[-1])], 2)[1:-1] / rate, np.nan]
            levels += [*np.repeat(rows[:, storey], 2) / self._size, np.nan]
            valves += [
                (event.sample / rate, f"valves {event.kind}" * (source is self._sources[0]))
                for event in source.events
                if event.element and setup.elements[event.element - 1].storey == storey + 1
            ]
            found += [each.time for each in source.findings if each.storey == storey + 1]
        plot.reference.setData(np.array(times), np.array(levels))
        plot.reference.setVisible(self._quantity == "stiffness")
        plot.mark_valves(valves)
        bottom, top = plot.view.viewRange()[1]
        plot.found.setData(found, [top - 0.07 * (top - bottom)] * len(found))

    def leaveEvent(self, _event: QEvent) -> None:
        for plot in self.plots:
            plot.pointer.hide()
        self.pointed.emit(np.nan)

    def _point(self, under: _StoreyPlot, position: QPointF) -> None:
        time = under.view.mapSceneToView(position).x()
        for plot in self.plots:
            plot.pointer.setValue(time)
            plot.pointer.setVisible(0 <= time <= self._until)
        self.pointed.emit(time if 0 <= time <= self._until else np.nan)

    def _follow(self, _view: object, seconds: Sequence[float]) -> None:
        for plot in self.plots:
            if list(plot.view.viewRange()[0]) != list(seconds):
                plot.view.setXRange(*seconds, padding=0)


def _usual_storeys(setup: Setup) -> list[int]:
    """Those with a cylinder, the first to open first, and then the lowest, the top and others."""
    elements = sorted(setup.elements, key=lambda each: each.opens_at or np.inf)
    if setup.floors <= MOST_AT_FIRST:
        return list(range(setup.floors))
    spread = [0, setup.floors - 1, setup.floors // 2]
    return list(dict.fromkeys([*(each.storey - 1 for each in elements), *spread]))[
        : MOST_AT_FIRST - 1
    ]
