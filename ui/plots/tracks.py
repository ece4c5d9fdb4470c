"""The methods' lines and bands in one storey's plot.

A track only ever grows, so it is painted once, into images, and each frame adds what is new. The
cost of a frame then depends neither on the length of the test nor on how much of it has gone by.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QTransform

from drivers.rig import Floats
from labapp.reports.style import BAND
from labapp.results.history import History, Track

BAND_ALPHA = 48
THICKNESS = 0.7
"""Qt is slow with pens wider than a pixel, so a line is drawn twice, this many points apart."""


@dataclass(frozen=True)
class Strand:
    """One method's track in one recording."""

    history: History
    method: str
    rate: float
    colour: str


class Tracks(pg.GraphicsObject):  # type: ignore[misc]
    """Draws strands up to the time `until`. Values are divided by `size`."""

    def __init__(self, storey: int) -> None:
        super().__init__()
        self._storey, self._quantity, self._size = storey, "stiffness", 1.0
        self._strands: Sequence[Strand] = ()
        self._until = 0.0
        self._key: object = None
        self._painted: list[int] = []
        self._layers: list[QImage] = []

    def show_strands(self, strands: Sequence[Strand], quantity: str, size: float) -> None:
        """Start afresh. `quantity` is "stiffness" or "damping"."""
        self._strands, self._quantity, self._size, self._key = strands, quantity, size, None
        self.update()

    def advance(self, until: float) -> None:
        """Show more, or less."""
        self._key = self._key if until >= self._until else None
        self._until = until
        self.update()

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def dataBounds(self, *_: object, **__: object) -> None:
        return None

    def viewTransformChanged(self) -> None:  # noqa: N802
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        view, transform = self.boundingRect(), painter.transform()
        area, ratio = transform.mapRect(view).toAlignedRect(), painter.device().devicePixelRatioF()
        if area.isEmpty():
            return
        if self._key != (key := (view, area, ratio)):
            self._key, kind = key, QImage.Format.Format_ARGB32_Premultiplied
            self._layers = [QImage(area.size() * ratio, kind) for _ in ("bands", "lines")]
            for layer in self._layers:
                layer.setDevicePixelRatio(ratio)
                layer.fill(0)
            self._painted = [max(int(view.left() * each.rate) - 1, 0) for each in self._strands]
        into_layer = transform * QTransform.fromTranslate(-area.left(), -area.top())
        tips = [
            self._extend(at, view, area.width(), into_layer) for at in range(len(self._strands))
        ]

        painter.resetTransform()
        for layer in self._layers:
            painter.drawImage(area.topLeft(), layer)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for strand, tip in zip(self._strands, tips, strict=True):
            if np.isfinite(tip.y()):
                painter.setBrush(QColor(strand.colour))
                painter.drawEllipse(transform.map(tip), 2.5, 2.5)

    def _extend(self, at: int, view: QRectF, pixels: int, transform: QTransform) -> QPointF:
        """Paint what is new of a strand, once it fills a pixel. Returns its latest point."""
        strand, start = self._strands[at], self._painted[at]
        history, per_pixel = strand.history, view.width() * strand.rate / pixels
        now = round(min(self._until * strand.rate, history.reached(strand.method)))
        stop = min(now, int(view.right() * strand.rate) + 2)
        if stop - start > max(2 * per_pixel, 1):
            track = history.track(strand.method, start, stop, 2 + int((stop - start) / per_pixel))
            if len(track.time) > 1:
                self._painted[at] = round(track.time[-1] * strand.rate)
                self._draw(strand, track.time, *self._values(track), transform)
        latest = history.before(strand.method, now)
        return QPointF(float(latest.time), float(self._values(latest)[0]))

    def _values(self, track: Track) -> tuple[Floats, Floats]:
        value, sd = getattr(track, self._quantity), getattr(track, f"{self._quantity}_sd")
        return value[..., self._storey] / self._size, sd[..., self._storey] / self._size

    def _draw(
        self, strand: Strand, t: Floats, y: Floats, sd: Floats, transform: QTransform
    ) -> None:
        shade = QColor(strand.colour)
        pen = QPen(shade, 0)
        shade.setAlpha(BAND_ALPHA)
        edges = np.flatnonzero(np.diff(np.isfinite(y), prepend=False, append=False))
        with QPainter(self._layers[0]) as bands, QPainter(self._layers[1]) as lines:
            # A band replaces those under it, for eight on top of each other would hide the lines.
            bands.setCompositionMode(QPainter.CompositionMode.CompositionMode_Source)
            bands.setPen(Qt.PenStyle.NoPen)
            bands.setBrush(shade)
            lines.setPen(pen)
            lines.setRenderHint(QPainter.RenderHint.Antialiasing)
            for run in map(slice, edges[::2], edges[1::2]):
                low, high = y[run] - BAND * sd[run], y[run] + BAND * sd[run]
                outline = np.concatenate([t[run], t[run][::-1]]), np.concatenate([low, high[::-1]])
                bands.drawPolygon(transform.map(pg.functions.arrayToQPolygonF(*outline)))
                line = transform.map(pg.functions.arrayToQPolygonF(t[run], y[run]))
                lines.drawPolyline(line)
                lines.drawPolyline(line.translated(0, THICKNESS))
