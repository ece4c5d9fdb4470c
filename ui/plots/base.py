"""A pyqtgraph plot in the theme's colours."""

import html
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QGraphicsItem, QLabel, QSizePolicy, QWidget

from ui.widgets import column, label, row

AXIS_WIDTH = 62
GREY = "#808893"
"""Shows in either theme."""


def ink(role: str = "Text") -> QColor:
    """One of the theme's colours."""
    return QApplication.palette().color(getattr(QPalette.ColorRole, role))


class _LiveCurve(pg.PlotCurveItem):  # type: ignore[misc]
    """Takes the view for its bounds. Working out its own would cost more than drawing it.

    Qt repaints only within these bounds. The curve's own `viewRect` will not do, for pyqtgraph
    caches it, and never renews it for a curve.
    """

    def boundingRect(self) -> QRectF:
        box = self.getViewBox()
        return QRectF(box.viewRect()) if isinstance(box, pg.ViewBox) else QRectF()


class Key(QLabel):
    """Names in their colours."""

    def __init__(self) -> None:
        super().__init__(wordWrap=True)
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.setMinimumWidth(1)

    def show_colours(self, colours: dict[str, str]) -> None:
        """An empty colour is the text's."""
        patches = (
            f'<span style="color:{each}">■</span>' if each else "■" for each in colours.values()
        )
        names = (html.escape(name).replace(" ", "&nbsp;") for name in colours)
        self.setText(" &nbsp;".join(map("&nbsp;".join, zip(patches, names, strict=True))))


class Plot(QWidget):
    """A plot under a line for its title and its key. The mouse does nothing unless asked to."""

    def __init__(self, title: str = "", left: str = "", bottom: str = "") -> None:
        super().__init__()
        self.canvas: Any = pg.PlotWidget(enableMenu=False)
        self.item: Any = self.canvas.getPlotItem()
        self.view: Any = self.item.getViewBox()
        self.view.setMouseEnabled(False, False)
        self.item.hideButtons()
        self.item.setContentsMargins(0, 6, 12, 2)
        self.item.getAxis("left").setWidth(AXIS_WIDTH if left else AXIS_WIDTH - 18)
        for side, text in (("left", left), ("bottom", bottom)):
            self.item.getAxis(side).enableAutoSIPrefix(False)
            self.item.getAxis(side).setStyle(maxTickLevel=1)
            self.item.getAxis(side).setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
            self.set_label(side, text)
        self.title, self.key = label(title, "heading"), Key()
        self._inked: list[tuple[Any, dict[str, Any]]] = []
        heading = [row(self.title, self.key, grow=self.key)] if title else []
        self.setLayout(layout := column(*heading, self.canvas, grow=self.canvas))
        layout.setSpacing(2)
        self.canvas.setMinimumSize(120, 70)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._restyle()

    def sizeHint(self) -> QSize:
        return QSize(320, 200)

    def set_label(self, side: str, text: str) -> None:
        """Name an axis."""
        if text:
            self.item.getAxis(side).setLabel(html.escape(text))

    def set_key(self, colours: dict[str, str]) -> None:
        """Show names in their colours. An empty colour is the text's."""
        self.key.show_colours(colours)

    def marker(self, place: float, text: str) -> Any:
        """Add a dotted upright line, with a few words at its foot."""
        pen = pg.mkPen(GREY, style=Qt.PenStyle.DotLine)
        look = {"position": 0.1, "color": GREY, "anchors": [(1, 0.5)] * 2}
        self.item.addItem(line := pg.InfiniteLine(place, pen=pen, label=text, labelOpts=look))
        return line

    def curve(
        self,
        colour: str = "",
        *,
        dashed: bool = False,
        bold: bool = False,
        live: bool = False,
        **options: Any,
    ) -> Any:
        """Add a curve. With no colour it has the text's, in either theme."""
        style: dict[str, Any] = {"style": Qt.PenStyle.DashLine} if dashed else {}
        if bold:  # slow, so not for what moves
            style["width"], options["antialias"] = 2, True
        curve = (_LiveCurve if live else pg.PlotCurveItem)(
            pen=pg.mkPen(colour or ink(), **style), connect="finite", **options
        )
        if not colour:
            self._inked.append((curve, style))
        self.item.addItem(curve, ignoreBounds=live)
        return curve

    def clear(self) -> None:
        """Remove everything that is drawn."""
        self._inked.clear()
        self.item.clear()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.StyleChange):
            self._restyle()
        super().changeEvent(event)

    def _restyle(self) -> None:
        self.canvas.setBackground(ink("Base"))
        for side in ("left", "bottom"):
            self.item.getAxis(side).setPen(ink("Mid"))
            self.item.getAxis(side).setTextPen(ink())
        for curve, style in self._inked:
            curve.setPen(pg.mkPen(ink(), **style))
