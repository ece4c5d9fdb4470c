"""The plots and the tables of the Compare workspace."""

from collections.abc import Collection, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPlainTextEdit, QTabWidget, QWidget

from estimators import METHODS
from labapp.offline.assessment import usual_method
from labapp.offline.comparison import Comparison
from labapp.reports.batch import batch_remarks, batch_tables
from labapp.reports.style import colour, series_colour
from labapp.reports.tables import remarks, score_table, stiffness_tables
from labapp.reports.verdicts import conclusions, qualifications, verdict_table
from labapp.table import Table
from ui.controls import plain
from ui.plots.base import Key
from ui.plots.storeys import Source, StoreyPlots
from ui.widgets import Choice, DataTable, column, label, panel, row


class Overlay(QWidget):
    """One recording with every method, or one method in every recording. More would be mud."""

    def __init__(self) -> None:
        super().__init__()
        self.plots, self.shown, self.key = StoreyPlots(), Choice(), Key()
        self.shown.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self.shown.setMaximumWidth(300)
        self.shown.activated.connect(self._draw)
        choices = row(self.shown, self.plots.storeys, self.key, grow=self.key)
        self.setLayout(column(choices, self.plots, grow=self.plots))
        self._comparisons: Sequence[Comparison] = ()
        self._methods: Sequence[Collection[str]] = ()

    def show_comparisons(self, comparisons: Sequence[Comparison]) -> None:
        """Start on these. `choose` then draws them."""
        self._comparisons = comparisons
        self.shown.clear()
        able = (n for c in comparisons for n, r in c.methods.items() if r.status != "cannot run")
        for name in dict.fromkeys(able) if len(comparisons) > 1 else ():
            self.shown.addItem(f"{METHODS[name].label} in every recording", name)
        for at, comparison in enumerate(comparisons):
            self.shown.addItem(f"Every method in {comparison.recording.path.stem}", at)
        if setups := [each.recording.setup for each in comparisons]:
            self.shown.setCurrentIndex(max(self.shown.findData(usual_method(*setups)), 0))
        self.shown.setVisible(len(comparisons) > 1)
        self.plots.setVisible(bool(comparisons))
        self.plots.storeys.setVisible(any(setup.floors > 3 for setup in setups))

    def choose(self, methods: Sequence[Collection[str]]) -> None:
        """The methods that may be drawn, for each recording."""
        self._methods = methods
        self._draw()

    def _draw(self) -> None:
        if (shown := self.shown.currentData()) is None:
            self.key.show_colours({})
            return
        if isinstance(shown, str):
            sources = [_source(c, series_colour(at)) for at, c in enumerate(self._comparisons)]
            names = [f"{n}. {c.recording.path.stem}" for n, c in enumerate(self._comparisons, 1)]
            methods, key = [shown], {name: s.colour for name, s in zip(names, sources, strict=True)}
        else:
            sources = [_source(one := self._comparisons[shown])]
            methods = [name for name in one.methods if name in self._methods[shown]]
            key = {METHODS[name].label: colour(name) for name in methods}
        self.key.show_colours(key)
        self.plots.show_sources(sources)
        self.plots.advance(max(each.length / each.setup.sample_rate for each in sources))
        self.plots.choose(methods)


def _source(comparison: Comparison, shade: str = "") -> Source:
    one = comparison.recording
    return Source(one.setup, one.length, comparison.history, one.events, comparison.damage, shade)


class Tables(QTabWidget):
    """With several recordings, each has a tab under its own name.

    Attributes:
        tables: All that are shown, by a name for each.
    """

    def __init__(self) -> None:
        super().__init__(elideMode=Qt.TextElideMode.ElideLeft)
        self.verdicts, self.tables = QPlainTextEdit(readOnly=True), dict[str, Table]()
        self._pages: list[QWidget] = []

    def show_comparisons(self, comparisons: Sequence[Comparison]) -> None:
        """Replace the tabs."""
        self.clear()
        for page in self._pages:
            page.deleteLater()
        self.tables = {"Scores": score_table(comparisons)} if comparisons else {}
        pages = {name: _page(table, sortable=True) for name, table in self.tables.items()}
        for number, comparison in enumerate(comparisons, 1):
            losses = [] if comparison.recording.setup.truss else [verdict_table(comparison)]
            every = *losses, *stiffness_tables(comparison), *batch_tables(comparison)
            own = {each.title.partition(":")[0]: each for each in every}
            if len(comparisons) == 1:
                self.tables |= own
                pages |= {kind: _page(table) for kind, table in own.items()}
                continue
            name = f"{number}. {comparison.recording.path.stem}"
            pages[name] = kinds = QTabWidget(documentMode=True)
            for kind, table in own.items():
                self.tables[f"{kind}, {name}"] = table
                kinds.addTab(_page(table), kind)
        self._pages = list(pages.values())
        for name, page in pages.items():
            self.addTab(page, plain(name))
        self.insertTab(1, self.verdicts, "Verdicts")
        paragraphs = (
            [
                c.recording.path.name,
                *conclusions(c),
                *qualifications(c),
                *c.warnings,
                *remarks(c),
                *batch_remarks(c),
            ]
            for c in comparisons
        )
        self.verdicts.setPlainText("\n\n".join(map("\n".join, paragraphs)))


def _page(table: Table, *, sortable: bool = False) -> QWidget:
    view = DataTable(sortable=sortable)
    view.fill(table.headers, table.texts(), table.rows)
    return panel(column(*([] if sortable else [label(table.title, "quiet")]), view), 2)
