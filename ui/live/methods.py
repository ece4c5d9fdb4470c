"""The table of methods: which are drawn, their stiffness, and how each is doing."""

from collections.abc import Collection, Mapping

import numpy as np
from PySide6.QtCore import QSize, Qt, Signal

from drivers.rig import Floats
from estimators import METHODS
from labapp.reports.style import BAND, colour
from labapp.results.follower import MethodState
from labapp.results.history import History
from labapp.setups.setup import Setup
from labapp.table import MISSING
from labapp.units import stiffness_unit
from ui.widgets import DataTable, swatch, tip

LAGGING = 0.5
"""Seconds behind the samples."""


class MethodTable(DataTable):
    """One row a method. A dash is a value that the data do not support.

    Attributes:
        quantity: "stiffness" or "damping".
    """

    toggled = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._names: tuple[str, ...] = ()
        self._hidden: set[str] = set()
        self.quantity = "stiffness"
        self.setSelectionMode(self.SelectionMode.NoSelection)
        self.setIconSize(QSize(11, 11))

        self.horizontalHeader().setMinimumSectionSize(10)
        self.itemChanged.connect(self._changed)

    @property
    def drawn(self) -> list[str]:
        """The methods that are ticked."""
        return [name for name in self._names if name not in self._hidden]

    @property
    def unit(self) -> str:
        """That of the numbers."""
        return self._unit if self.quantity == "stiffness" else "N s/m"

    def show_setup(self, setup: Setup) -> None:
        """Start on another test."""
        self._names, self._setup = setup.methods, setup
        self._unit, self._size = stiffness_unit(setup.structure.stiffness)
        self._digits = int(
            np.clip(3 - np.log10(max(setup.structure.stiffness) / self._size) // 1, 0, 3)
        )
        widest = [f"{value / self._size:.{self._digits}f}" for value in setup.full_stiffness]
        texts = [[METHODS[name].label, "", *widest] for name in self._names]
        texts.append(["No loss above", "", *["10.0 %"] * setup.floors])
        self.blockSignals(True)
        headers = ["Method", "State", *(f"k{number}" for number in setup.numbers)]
        self.fill(headers, texts, [[*line[:2], *[0.0] * setup.floors] for line in texts])
        for at, name in enumerate(self._names):
            if item := self.item(at, 0):
                item.setIcon(swatch(colour(name)))
                item.setToolTip(METHODS[name].title)
                ticked = Qt.CheckState.Unchecked if name in self._hidden else Qt.CheckState.Checked
                item.setCheckState(ticked)
        for place in range(len(headers)):
            if item := self.item(len(self._names), place):
                (font := item.font()).setBold(True)
                item.setFont(font)
        self.blockSignals(False)
        self.resizeColumnsToContents()
        for place in range(2, len(headers)):
            self.setColumnWidth(place, self.columnWidth(place) + 4)
        self.setColumnWidth(1, self.fontMetrics().horizontalAdvance("not shaken") + 10)

    def show_smallest_loss(self, shares: Floats) -> None:
        """In the last row."""
        about = "The least that this storey would have to lose for the verdict to find it."
        self.blockSignals(True)
        for place, share in enumerate(shares, 2):
            text = f"{100 * share:.1f} %" if np.isfinite(share) else MISSING
            self._set(len(self._names), place, text, about)
        self.blockSignals(False)

    def show_storeys(self, storeys: Collection[int]) -> None:
        """Keep to the columns of these storeys, counted from 0."""
        for storey in range(self.columnCount() - 2):
            self.setColumnHidden(2 + storey, storey not in storeys)

    def show_values(
        self, states: Mapping[str, MethodState], history: History | None, sample: int
    ) -> None:
        """Show the estimates just before a sample."""
        self.blockSignals(True)
        stiffness = self.quantity == "stiffness"
        size, form = (self._size, f".{self._digits}f") if stiffness else (1.0, ".4g")
        for place, number in enumerate(self._setup.numbers, 2):
            if header := self.horizontalHeaderItem(place):
                header.setText(f"{'k' if stiffness else 'c'}{number}")
        for at, name in enumerate(self._names):
            state = states[name]
            self._set(
                at,
                1,
                self._word(name, state, history, sample),
                state.reason or " ".join(state.notes),
            )
            values = deviations = np.full(self._setup.floors, np.nan)
            if history and state.status == "ok":
                row = history.before(name, sample)._asdict()
                values, deviations = row[self.quantity] / size, row[f"{self.quantity}_sd"] / size
            for place, (value, sd) in enumerate(zip(values, deviations, strict=True), 2):
                band = f"± {BAND * sd:.2g} {self.unit} (95 %)"
                self._set(
                    at, place, *((MISSING, "") if np.isnan(value) else (f"{value:{form}}", band))
                )
        self.blockSignals(False)

    def _word(self, name: str, state: MethodState, history: History | None, sample: int) -> str:
        behind = (sample - state.samples) / self._setup.sample_rate
        if state.status != "ok" or not (history and sample):
            return "ready" if state.status == "ok" else state.status
        return f"lags {behind:.1f} s" if behind > LAGGING else history.condition(name, sample)

    def _set(self, row: int, column: int, text: str, more: str) -> None:
        if item := self.item(row, column):
            item.setText(text)
            item.setToolTip(tip(more))

    def _changed(self) -> None:
        for at, name in enumerate(self._names):
            item = self.item(at, 0)
            ticked = item and item.checkState() == Qt.CheckState.Checked
            (self._hidden.discard if ticked else self._hidden.add)(name)
        self.toggled.emit()
