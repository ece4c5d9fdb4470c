"""A level meter for each channel, with a clip light that stays on until it is pressed."""

from functools import partial

import numpy as np
from PySide6.QtWidgets import QGridLayout, QProgressBar, QPushButton, QWidget

from drivers.rig import CLIPPING, Floats
from labapp.setups.setup import Setup
from ui.theme import DANGER
from ui.widgets import Holder, column, label, panel

FLOOR = 80
"""Decibels below full scale at which a meter is empty."""


class Meters(QWidget):
    """Peaks in decibels of each channel's range."""

    def __init__(self) -> None:
        super().__init__()
        self._content = Holder()
        heading = label("Peak level, against each channel's range", "heading")
        self.setLayout(column(heading, self._content, None))
        self.bars: list[QProgressBar] = []
        self.lights: list[QPushButton] = []

    def show_setup(self, setup: Setup) -> None:
        """Make a meter for each channel."""
        grid, self.bars, self.lights = QGridLayout(), [], []
        for at, channel in enumerate(setup.channels):
            bar, light = QProgressBar(), QPushButton("Clip")
            bar.setRange(0, FLOOR)
            bar.setFormat("")
            light.setEnabled(False)
            light.setStyleSheet(f"QPushButton:enabled {{ background: {DANGER}; color: white; }}")
            light.setToolTip("Lights when the channel clips. Press it to put it out.")
            light.pressed.connect(partial(light.setEnabled, False))
            for place, widget in enumerate((label(channel.name[:24]), bar, light)):
                grid.addWidget(widget, at, place)
            self.bars.append(bar)
            self.lights.append(light)
        self._content.hold(panel(grid))

    def show_peaks(self, shares: Floats) -> None:
        """Show each channel's latest peak, as a share of its range."""
        for bar, light, share in zip(self.bars, self.lights, np.nan_to_num(shares), strict=True):
            decibels = round(20 * np.log10(np.clip(share, 10 ** (-FLOOR / 20), 1)))
            bar.setValue(FLOOR + decibels)
            bar.setFormat(f"{decibels} dB")
            if share >= CLIPPING:
                light.setEnabled(True)
