"""The last seconds of the accelerations and the input, and their spectra."""

from collections.abc import Collection
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from drivers.rig import Floats
from estimators import METHODS
from labapp.offline.traces import envelope
from labapp.reports.style import colour, series_colour
from labapp.results.display import above, spectrum
from labapp.results.history import History
from labapp.setups.setup import Setup
from ui.plots.base import Plot
from ui.widgets import row

SPAN = 10.0
"""Seconds that the spectra and the axes are taken from."""
SHOWN = 2.0
POINTS = 500
MOST_NAMED = 4


class SignalPlots(QWidget):
    """Time runs from -2 s to now, so the axes stand still."""

    def __init__(self) -> None:
        super().__init__()
        self._motion = Plot("Accel., m/s²")
        self._input = Plot("Force, N")
        self._spectra = Plot("PSD, dB re 1 (m/s²)²/Hz")
        self._motion.set_label("bottom", "Seconds before now")
        self._input.set_label("bottom", "Seconds before now")
        self._spectra.set_label("bottom", "Frequency, Hz")
        self.setLayout(layout := row())
        layout.setSpacing(14)
        for plot in (self._motion, self._input, self._spectra):
            plot.view.disableAutoRange()
            layout.addWidget(plot, 1)
        self._method: str | None = None

    def show_setup(self, setup: Setup) -> None:
        """Start on another test."""
        self._setup, self._floors = setup, setup.columns("acceleration")
        self._slowest = 0.7 * setup.band[0]
        for plot in (self._motion, self._input, self._spectra):
            plot.clear()
            plot.view.setRange(xRange=(-SHOWN, 0), yRange=(-1, 1), padding=0)
        self._spectra.view.setRange(
            xRange=(0, min(1.5 * setup.band[1], setup.sample_rate / 2)), yRange=(-60, 0), padding=0
        )
        self._curves: dict[int, tuple[Any, Any]] = {}
        self._measured, self.recovered = (
            self._input.curve(live=True),
            self._input.curve("#808080", live=True),
        )
        self._input.setVisible(setup.excitation.kind != "ambient")
        self._input.title.setText(
            "Base, m/s²" if setup.sensors().input_at == "base" else "Force, N"
        )

    def choose(self, methods: Collection[str], columns: Collection[int]) -> None:
        """Show the accelerometers among these channels, and the first force that is recovered."""
        for curves in self._curves.values():
            for plot, curve in zip((self._motion, self._spectra), curves, strict=True):
                plot.item.removeItem(curve)
        shades = {at: series_colour(at) for at in self._floors.values() if at in columns}
        self._curves = {
            at: (self._motion.curve(shade, live=True), self._spectra.curve(shade, live=True))
            for at, shade in shades.items()
        }
        named = {self._setup.channels[at].name[:6]: shade for at, shade in shades.items()}
        self._motion.set_key(named if len(named) <= MOST_NAMED else {})
        pushed = self._setup.sensors().input_at != "base"
        self._method = next((m for m in methods if METHODS[m].unknown_input and pushed), None)
        key = {} if self._setup.input_column is None else {"measured": ""}
        if self._method:
            key[METHODS[self._method].label] = colour(self._method)
            self.recovered.setPen(colour(self._method))
        self.recovered.setVisible(bool(self._method))
        self._input.set_key(key)

    def draw(self, block: Floats, stop: int, history: History | None, *, fully: bool) -> None:
        """Draw the rows that end at sample `stop`. `fully` also does the spectra and the axes."""
        rate, source = self._setup.sample_rate, self._setup.input_column
        motion, recent = block[:, list(self._curves)], block[-round(2 * SHOWN * rate) :]
        for (curve, _), values in zip(self._curves.values(), motion.T, strict=True):
            self._trace(curve, values)
        forces = {} if source is None else {self._measured: recent[:, source]}
        if history and self._method in history.recovered:
            forces[self.recovered] = history.recovered[self._method].read(stop - len(recent), stop)
        for curve, values in forces.items():
            self._trace(curve, above(values, rate, self._slowest) if self._method else values)
        if not fully:
            return
        _fit(self._motion, motion)
        _fit(self._input, next(iter(forces.values()), np.zeros(0)))
        if not self._curves:
            return
        hertz, density = spectrum(motion, rate)
        decibels = 10 * np.log10(density + 1e-30)
        for (_, curve), values in zip(self._curves.values(), decibels.T, strict=True):
            curve.setData(hertz, values)
        if density.any():
            top = 10 * np.ceil(decibels.max() / 10 + 0.2)
            self._spectra.view.setYRange(top - 70, top, padding=0)

    def _trace(self, curve: Any, values: Floats) -> None:
        shown = values[-round(SHOWN * self._setup.sample_rate) :]
        at, points = envelope(shown, POINTS)
        curve.setData((at - len(shown)) / self._setup.sample_rate, points)


def _fit(plot: Plot, values: Floats) -> None:
    peak, top = np.fmax.reduce(np.abs(values), None, initial=0), plot.view.viewRange()[1][1]
    if peak > 0 and not top / 3 < peak <= top:
        plot.view.setYRange(-1.3 * peak, 1.3 * peak, padding=0)
