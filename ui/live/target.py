"""A test in N or g: the target with what was achieved, the level, and both response spectra."""

import numpy as np
from PySide6.QtWidgets import QWidget

from labapp.offline.following import following
from labapp.recording import Recording
from labapp.reports.style import FOLLOWING
from ui.plots.base import Plot
from ui.widgets import column, label, row

DECADE_TICKS = 1, 2, 5


class TargetPlots(QWidget):
    """They cost nothing while hidden."""

    def __init__(self) -> None:
        super().__init__()
        self.motion = Plot("Control channel", " ", "Time, s")
        self.level = Plot("Level, over what is asked", "dB", "Time, s")
        self.spectra = Plot("Response spectrum at 5 %", " ", "Frequency, Hz")
        self.about = label(role="quiet", wrap=True)
        self._curves = [
            (self.motion.curve(colour), self.spectra.curve(colour, bold=True))
            for colour in FOLLOWING.values()
        ]
        self._limits = self.level.curve(FOLLOWING["Achieved"], dashed=True)
        self._decibels = self.level.curve()
        self.motion.set_key(FOLLOWING)
        self.setLayout(
            column(
                self.about, body := row(column(self.motion, self.level), self.spectra), grow=body
            )
        )
        body.setStretch(0, 3)
        body.setStretch(1, 2)

    def follow(self, recording: Recording, position: int) -> None:
        """Show the test up to a sample."""
        if not self.isVisibleTo(self.parentWidget() or self):
            return
        if not (found := following(recording, position)):
            return
        setup, safety, logs = recording.setup, recording.setup.safety, np.log10(found.hertz)
        for at, (motion, spectrum) in enumerate(self._curves):
            motion.setData(found.times, found.motions[:, at])
            spectrum.setData(logs, found.spectra[:, at])
        end = max(setup.seconds, position / recording.rate)
        limits = np.repeat([-safety.level_warn, safety.level_warn, safety.level_abort], 3)
        self._limits.setData(np.tile([0, end, np.nan], 3), limits)
        self._decibels.setData(found.times, found.decibels)
        for plot in (self.motion, self.level):
            plot.view.setXRange(0, end, padding=0)
        self.level.view.setYRange(-safety.level_abort, safety.level_abort, padding=0.1)
        for plot in (self.motion, self.spectra):
            plot.set_label("left", found.unit)
        ticks = np.outer(10.0 ** np.arange(-2, 5), DECADE_TICKS).ravel()
        self.spectra.item.getAxis("bottom").setTicks([[(np.log10(f), f"{f:g}") for f in ticks], []])
        said = found.sentence * setup.excitation.equalises
        self.about.setText(f"{said} Dashed: the warning levels and the abort level.".strip())
