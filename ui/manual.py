"""Help: the manual, in a window of its own."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QTextBrowser, QWidget

from labapp.manual import manual_html, pages
from ui.widgets import column, row


class ManualWindow(QDialog):
    """It opens nothing modal, so it may stay open during a test."""

    def __init__(self, parent: QWidget) -> None:
        content = pages()
        super().__init__(parent)
        self.setWindowTitle("labapp manual")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setProperty("harmless", True)
        self.text, self.index, self.search = QTextBrowser(), QListWidget(), QLineEdit()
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
