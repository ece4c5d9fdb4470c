"""A campaign so far: its table, three figures from stage to stage, and the modes in motion."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from labapp.offline.stages import StageResult
from labapp.reports.stages import Trend, stage_table, trends
from labapp.reports.style import series_colour
from ui.live.frame import FrameDrawing
from ui.plots.base import Plot
from ui.widgets import Choice, DataTable, Line, column, label, row

AT_FIRST = 0, 2, 4
"""The trends that the plots begin with."""


class CampaignView(QWidget):
    """While it shows, the `drawing` swings in the chosen mode of the chosen stage."""

    def __init__(self, drawing: FrameDrawing) -> None:
        super().__init__()
        self._drawing, self.table, self.mode, self.said = drawing, DataTable(), Choice(), Line()
        self._stages: Sequence[StageResult] = ()
        self._trends: list[Trend] = []
        self.choices, self.plots = (
            [Choice() for _ in AT_FIRST],
            [Plot(" ", " ", "Stage, by its row") for _ in AT_FIRST],
        )
        pairs = [
            column(c, plot, grow=plot) for c, plot in zip(self.choices, self.plots, strict=True)
        ]
        controls = row(self.said, label("Animate"), self.mode, grow=self.said)
        self.setLayout(layout := column(self.table, controls, plots := row(*pairs), grow=plots))
        layout.setStretchFactor(self.table, 1)
        self.table.itemSelectionChanged.connect(self._animate)
        self.mode.currentIndexChanged.connect(self._animate)
        for choice in self.choices:
            choice.activated.connect(self._draw)

    def show_stages(self, stages: Sequence[StageResult]) -> None:
        """Show these, with the last one chosen."""
        self._stages, self._trends = stages, trends(stages) if stages else []
        self.table.fill([], [])
        self.said.setText("Each stage is added here when it has ended.")
        if stages:
            table, modes = stage_table(stages), ["no mode", *self._trends[2].names]
            self.table.fill(table.headers, table.texts(), table.rows)
            _offer(self.mode, modes, 1)
            for choice, first in zip(self.choices, AT_FIRST, strict=True):
                _offer(choice, [f"{each.title}, {each.unit}" for each in self._trends], first)
            self.table.selectRow(len(stages) - 1)
        self._draw()
        self._animate()

    def showEvent(self, _event: QShowEvent) -> None:
        self._animate()

    def hideEvent(self, _event: QHideEvent) -> None:
        self._drawing.show_mode(None)

    def _draw(self) -> None:
        numbers = np.arange(len(self._stages)) + 1.0
        for choice, plot in zip(self.choices, self.plots, strict=True):
            plot.clear()
            plot.title.hide()
            if not self._trends:
                continue
            trend = self._trends[choice.currentIndex()]
            colours = {name: series_colour(at) for at, name in enumerate(trend.names)}
            for colour, values in zip(colours.values(), trend.values.T, strict=True):
                plot.curve(colour, bold=True).setData(numbers, values)
                known = np.isfinite(values)
                plot.item.addItem(
                    pg.ScatterPlotItem(numbers[known], values[known], pen=None, brush=colour)
                )
            plot.set_key(colours)
            plot.set_label("left", trend.unit)
            plot.view.setXRange(0.7, len(numbers) + 0.3, padding=0)
            plot.item.getAxis("bottom").setTickSpacing(levels=[(1 + len(numbers) // 8, 0)])

    def _animate(self) -> None:
        chosen, mode = self.table.chosen(), self.mode.currentIndex() - 1
        if not (chosen and self.isVisible()):
            self._drawing.show_mode(None)
            return
        stage = self._stages[chosen[0]]
        self.said.setText(" ".join(stage.said))
        known = mode >= 0 and np.isfinite(stage.modes.frequencies[mode])
        shape = stage.modes.shapes[:, mode] if known else np.zeros(stage.setup.floors)
        self._drawing.show_mode((stage.setup, np.nan_to_num(shape), stage.loss))


def _offer(choice: Choice, texts: list[str], usual: int) -> None:
    """Replace the entries, and keep the place that was chosen."""
    chosen = choice.currentIndex() if choice.count() == len(texts) else usual
    choice.clear()
    choice.addItems(texts)
    choice.setCurrentIndex(chosen)
