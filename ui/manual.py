"""Help: the manual, in a window of its own."""

import base64

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextCursor
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QTextBrowser, QWidget

from labapp.manual import PICTURE_WIDTH, manual_html, pages
from ui.widgets import column, row


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> object:  # noqa: N802
        """Scales a picture smoothly. Qt's own scaling would make its text unreadable."""
        _, found, content = QUrl(name).toString().partition(";base64,")
        if not found:
            return super().loadResource(kind, name)
        picture, width = (
            QImage.fromData(base64.b64decode(content)),
            PICTURE_WIDTH * self.devicePixelRatioF(),
        )
        return picture.scaledToWidth(round(width), Qt.TransformationMode.SmoothTransformation)


class ManualWindow(QDialog):
    """It opens nothing modal, so it may stay open during a test."""

    def __init__(self, parent: QWidget) -> None:
        content = pages()
        super().__init__(parent)
        self.setWindowTitle("labapp manual")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setProperty("harmless", True)
        self.text, self.index, self.search = _Browser(), QListWidget(), QLineEdit()
        self.text.setOpenExternalLinks(True)
        self.text.setHtml(manual_html(content))
        self.index.addItems([page.title for page in content])
        self.index.setWordWrap(True)
        self.index.currentRowChanged.connect(lambda at: self.text.scrollToAnchor(content[at].name))
        self.search.setPlaceholderText("Find, with Enter")
        self.search.returnPressed.connect(self._find)
        for widget in (self.index, self.search):
            widget.setFixedWidth(190)
        self.setLayout(layout := row(column(self.search, self.index), self.text))
        layout.setContentsMargins(8, 8, 8, 8)
        below_the_stop = parent.geometry().adjusted(0, 110, 0, -10)
        below_the_stop.setWidth(min(below_the_stop.width(), 1090))
        self.setGeometry(below_the_stop)

    def _find(self) -> None:
        if not self.text.find(self.search.text()):
            self.text.moveCursor(QTextCursor.MoveOperation.Start)
            self.text.find(self.search.text())
