"""A drawing of the frame, whose storeys show what they have lost."""

import time
from collections.abc import Collection, Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from drivers.rig import Floats
from estimators import Finding
from estimators.damage.findings import lost_shares
from estimators.damage.wording import per_cent
from estimators.model.changes import Change
from labapp.setups.setup import Setup
from labapp.setups.truss import TrussTable
from ui.plots.base import ink
from ui.theme import ACCENT, CAUTION

MARGIN = 12
SWAY, PERIOD, FRAME_MS = 16, 1.2, 40
"""A mode swings by so many pixels, once in so many seconds."""


class FrameDrawing(QWidget):
    """A cylinder is a brace, dotted once it has vented. `picked` has a clicked storey, from 0.

    Attributes:
        captions: What is written beside each storey.
    """

    picked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(84)
        self._setup: Setup | None = None
        self._state: object = None
        self.captions: list[str] = []
        self._changed: set[int] = set()
        self.mode: tuple[Setup, Floats, Floats] | None = None
        self._timer = QTimer(self, interval=FRAME_MS)
        self._timer.timeout.connect(self.update)

    def show_mode(self, mode: tuple[Setup, Floats, Floats] | None) -> None:
        """Swing a frame in a shape, with each storey's loss beside it. None ends that."""
        self.mode = mode
        self._timer.start() if mode and mode[1].any() else self._timer.stop()
        self.update()

    def show_state(
        self,
        setup: Setup,
        findings: Sequence[Finding],
        smallest: Floats,
        vented: Collection[int],
        changes: Sequence[Change] = (),
    ) -> None:
        """`smallest` is the loss that is ruled out in each storey. `vented` counts from 1."""
        captions = [
            f"lost {100 * lost:.1f} %"
            if lost
            else (f"no loss above {per_cent(least)}" if np.isfinite(least) else "not judged")
            for lost, least in zip(lost_shares(findings, setup.floors), smallest, strict=True)
        ]
        changed = {storey for each in changes for storey in _storeys(each, setup.floors)}
        for storey in changed:
            notes = (_note(e, setup) for e in changes if storey in _storeys(e, setup.floors))
            said = [captions[storey - 1]] * captions[storey - 1].startswith("lost")
            captions[storey - 1] = "; ".join(filter(None, [*said, *notes]))
        self._changed = changed | {each.storey for each in findings}
        if (state := (setup, captions, set(vented))) != self._state:
            self._state, self._setup, self._vented, self.captions = state, setup, vented, captions
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (setup := self._setup) and not setup.truss:
            height = (self.height() - MARGIN - event.position().y()) / (self.height() - 2 * MARGIN)
            self.picked.emit(int(np.clip(height * setup.floors, 0, setup.floors - 1)))

    def paintEvent(self, _event: QPaintEvent) -> None:
        if not (setup := self.mode[0] if self.mode else self._setup):
            return
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), ink("Base"))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if setup.truss:
                self._truss(painter, setup.truss)
            else:
                self._frame(painter, setup)

    def _truss(self, painter: QPainter, truss: TrussTable) -> None:
        """Seen from the front, a little from above and from the right, with its sensors."""
        flat = np.array(truss.nodes) @ [[1, 0], [0.35, -0.45], [0, -1]]
        room = np.array([self.width(), self.height()])
        scale = np.min((room - 4 * MARGIN) / np.maximum(np.ptp(flat, axis=0), 1e-9))
        places = room / 2 + scale * (flat - (flat.min(axis=0) + flat.max(axis=0)) / 2)
        points = [QPointF(*place) for place in places.tolist()]
        painter.setPen(QPen(ink("PlaceholderText"), 1))
        painter.drawLines([points[node - 1] for ends in truss.members for node in ends])
        painter.setPen(ink())
        painter.setBrush(QColor(ACCENT))
        for node in truss.sensors:
            painter.drawEllipse(points[node - 1], 3.5, 3.5)
            painter.drawText(points[node - 1] + QPointF(-5, 20), str(node))

    def _frame(self, painter: QPainter, setup: Setup) -> None:
        height, ground = (self.height() - 2 * MARGIN) / setup.floors, self.height() - MARGIN
        left, width = 60.0, min(0.22 * self.width(), 130)
        sways, captions, changed = np.zeros(setup.floors + 1), self.captions, self._changed
        if self.mode:
            _, shape, lost = self.mode
            swing = SWAY * np.sin(2 * np.pi * time.monotonic() / PERIOD)
            sways[1:], changed = (
                swing * shape / (np.abs(shape).max() or 1),
                {*np.flatnonzero(lost > 0) + 1},
            )
            captions = [_loss_in_words(each) for each in lost]
        for storey, caption in enumerate(captions, 1):
            box = QRectF(left, ground - storey * height, width, height)
            self._storey(
                painter, setup, storey, box, sways[storey - 1 : storey + 1], storey in changed
            )
            self._caption(painter, box, f"Storey {storey}: {caption}", storey in changed)
        painter.setPen(QPen(ink(), 3))
        painter.drawLine(QLineF(left - 16, ground, left + width + 16, ground))
        painter.setPen(QPen(QColor(ACCENT), 2))
        for floor in setup.excitation.places or np.ravel(setup.excitation.place).tolist():
            level = ground - (0 if floor == "base" else floor) * height
            painter.drawLine(QLineF(left - 52, level, left - 22, level))
            for tip, back in ((left - 52, 6), (left - 22, -6)):
                corners = (tip + back, level - 5), (tip, level), (tip + back, level + 5)
                painter.drawPolyline([QPointF(*corner) for corner in corners])

    def _storey(
        self,
        painter: QPainter,
        setup: Setup,
        storey: int,
        box: QRectF,
        sways: Floats,
        damaged: bool,
    ) -> None:
        below, above = (QPointF(each, 0) for each in sways.tolist())
        feet = box.bottomLeft() + below, box.bottomRight() + below
        heads = box.topLeft() + above, box.topRight() + above
        if damaged:
            (tint := QColor(CAUTION)).setAlpha(60)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(tint)
            painter.drawPolygon([*feet, *heads[::-1]])
        for number, element in enumerate(setup.elements, 1):
            if element.storey == storey:
                vented = element.opens_at is not None if self.mode else number in self._vented
                style = Qt.PenStyle.DotLine if vented else Qt.PenStyle.SolidLine
                painter.setPen(QPen(QColor(ACCENT), 1 if vented else 3, style))
                painter.drawLine(feet[0], heads[1])
        painter.setPen(QPen(QColor(CAUTION) if damaged else ink("PlaceholderText"), 3))
        painter.drawLines([feet[0], heads[0], feet[1], heads[1]])
        slab = min(box.height() / 8, 3)
        painter.fillRect(
            QRectF(heads[0].x() - 6, box.top() - slab, box.width() + 12, 2 * slab), ink()
        )

    def _caption(self, painter: QPainter, box: QRectF, text: str, damaged: bool) -> None:
        if damaged or box.height() >= 0.8 * self.fontMetrics().height():
            (font := self.font()).setBold(damaged)
            painter.setFont(font)
            painter.setPen(ink() if damaged else ink("PlaceholderText"))
            left = box.right() + 16 + SWAY * bool(self.mode) / 2
            room, middle = round(self.width() - left - 4), box.center().y()
            text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room)
            painter.drawText(QPointF(left, middle + self.fontMetrics().capHeight() / 2), text)


def _loss_in_words(share: float) -> str:
    return (
        f"lost {100 * share:.1f} %"
        if share > 0
        else "no loss found"
        if share == 0
        else "not judged"
    )


def _storeys(change: Change, floors: int) -> Sequence[int]:
    """Where to write a change. A floor's stands beside the storey under it."""
    if change.kind == "unexplained":
        return range(1, floors + 1)
    return [max(change.place[1] if isinstance(change.place, tuple) else change.place, 1)]


def _note(change: Change, setup: Setup) -> str:
    """A few words. Empty for a storey's plain loss, which its caption has."""
    what, size = change.member or change.kind, f"{100 * (change.ratio - 1):+.0f} %"
    if change.kind == "unexplained":
        return "changed, cause unknown"
    if isinstance(change.place, tuple):
        what = setup.channels[setup.column(*change.place) or 0].name
        size = f"{1000 * change.delay:+.1f} ms" if change.delay else f"gain {size}"
        size = "reversed" if change.ratio < 0 else size
    if change.lowest:
        return f"was {100 * (1 - change.lowest):.0f} %"
    return "" if change.losses() and not change.member else f"{what} {size}"
