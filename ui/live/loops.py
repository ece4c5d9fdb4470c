"""Each storey's latest loops of shear against drift, and the energy that it has dissipated."""

from typing import Any

import numpy as np
from PySide6.QtWidgets import QGridLayout, QWidget

from labapp.recording import Recording
from labapp.reports.style import series_colour
from labapp.results.loops import NO_LOOP, LoopReader, energy_text
from labapp.setups.setup import Setup
from ui.plots.base import Plot
from ui.widgets import Holder, column, label, panel, scrolled

CYCLES = 3
"""Lags of `LoopReader` that are drawn: twelve cycles of the first mode."""
CATCH_UP = 10
"""The most pieces of a recording that one update reads for the energy."""
COLUMNS, LEAST_HEIGHT = 3, 220


class LoopPlots(QWidget):
    """They are built when first shown, and cost nothing while hidden."""

    def __init__(self) -> None:
        super().__init__()
        self.plots: dict[int, Plot] = {}
        self._curves: dict[int, Any] = {}
        self._reader: LoopReader | None = None
        self._content, self.about = Holder(), label(role="quiet", wrap=True)
        self.setLayout(column(self.about, body := scrolled(self._content), grow=body))

    def start_afresh(self) -> None:
        """Forget the last recording."""
        self._reader = None

    def follow(self, recording: Recording, position: int) -> None:
        """Show the loops that end a little before a sample."""
        if not self.isVisibleTo(self.parentWidget() or self):
            return
        reader = self._reader = self._reader or self._build(recording.setup)
        stop = position - reader.lag
        if stop <= 0 or not reader.storeys:
            for curve in self._curves.values():
                curve.setData([], [])
            return
        start = max(stop - CYCLES * reader.lag, 0)
        loops, energy = (
            reader.loops(recording, start, stop),
            reader.energy(recording, stop, CATCH_UP),
        )
        for storey, plot in self.plots.items():
            drift, shear = 1000 * loops.drift[:, storey], loops.shear[:, storey]
            self._curves[storey].setData(drift, shear)
            wide, high = (1.05 * np.abs(np.nan_to_num(each)).max() or 1 for each in (drift, shear))
            plot.view.setRange(xRange=(-wide, wide), yRange=(-high, high), padding=0)
            spent = "" if energy is None else f": {energy_text(energy[storey])} dissipated"
            plot.title.setText(f"Storey {storey + 1}{spent}")
        when = f"From {start / recording.rate:.1f} to {stop / recording.rate:.1f} s."
        self.about.setText(f"{when} {self._about}")

    def _build(self, setup: Setup) -> LoopReader:
        reader, grid = LoopReader(setup), QGridLayout()
        self.plots = {s: Plot(f"Storey {s + 1}", "Shear, N", "Drift, mm") for s in reader.storeys}
        self._curves = {
            s: plot.curve(series_colour(s), live=True) for s, plot in self.plots.items()
        }
        for place, plot in enumerate(self.plots.values()):
            plot.setMinimumHeight(LEAST_HEIGHT)
            grid.addWidget(plot, *divmod(place, COLUMNS))
        self._content.hold(panel(grid))
        about = ["The energy counts from the start of the test."] * bool(self.plots)
        self._about = " ".join(about + [NO_LOOP] * (len(self.plots) < setup.floors))
        self.about.setText(self._about)
        return reader
