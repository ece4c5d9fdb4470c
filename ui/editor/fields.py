"""One setting's widget, chosen by its declared type."""

import re
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo
from PySide6.QtCore import QEvent, QSize, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QWidget

from ui.widgets import Choice, row, set_role, tip


def parse_number(text: str) -> int | float | str:
    """A number with either decimal mark. Anything else stays text, for the setup to refuse.

    That goes for 55,500 too, which could be either of two numbers.
    """
    if re.fullmatch(r"[-+]?[0-9]{1,18}", text):
        return int(text)
    try:
        return text if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) else float(text.replace(",", "."))
    except ValueError:
        return text.lower()


def split_list(text: str) -> list[str]:
    """The items of a list. A lone comma between two digits is a decimal mark."""
    items = re.split(r"[;\s]+|,\s+|,(?=\D)", text.strip(" ,;"))
    return [
        part
        for item in items
        for part in (item.split(",") if item.count(",") > 1 else [item])
        if part
    ]


def _kinds(annotation: Any) -> list[Any]:
    """The types that an annotation allows, without None and without constraints."""
    if get_origin(annotation) is Annotated:
        return _kinds(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [kind for part in get_args(annotation) for kind in _kinds(part)]
    return [] if annotation is type(None) else [annotation]


def _shown(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_shown, value))
    return (
        ""
        if value is None
        else repr(value).removesuffix(".0")
        if isinstance(value, float)
        else str(value)
    )


def _scaled(value: Any, factor: float) -> Any:
    """A number, or each of a list, times a factor. Text stays as it is."""
    if isinstance(value, list | tuple):
        return [_scaled(each, factor) for each in value]
    number = isinstance(value, int | float) and factor != 1
    return float(f"{value * factor:.15g}") if number else value


def title_in(info: FieldInfo, unit: tuple[str, float]) -> tuple[str, float]:
    """A setting's title, and the size of its unit. A stiffness is typed in that of the results."""
    title = info.title or ""
    return (title.removesuffix("N/m") + unit[0], unit[1]) if title.endswith(", N/m") else (title, 1)


class _Entry(QLineEdit):
    """Leaves Undo and Redo to the window, whose history holds the whole setup."""

    def event(self, event: QEvent) -> bool:
        keys = QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            return not any(map(event.matches, keys)) and super().event(event)
        return super().event(event)

    def sizeHint(self) -> QSize:
        return QSize(max(self.minimumWidth(), 100), super().sizeHint().height())


class Field(QWidget):
    """A box, a list to choose from, or a line to type in. An empty line means the default."""

    edited = Signal()

    def __init__(self, info: FieldInfo) -> None:
        super().__init__()
        kind, *others = _kinds(info.annotation)
        self._list = get_origin(kind) is tuple
        self._may_list = any(get_origin(other) is tuple for other in others)
        self._text = (_kinds(get_args(kind)[0])[0] if self._list else kind) is str
        self.unit_size = 1.0
        self._default = None if info.is_required() else info.default
        self.editor: QCheckBox | QComboBox | QLineEdit
        if kind is bool:
            self.editor = QCheckBox()
            self.editor.toggled.connect(self.edited)
        elif get_origin(kind) is Literal and not others:
            self.editor = Choice()
            self.editor.addItems([""] * (info.default is None) + list(get_args(kind)))
            self.editor.currentIndexChanged.connect(self.edited)
        else:
            self.editor = _Entry()
            wide = info.title not in ("Name", "Unit", "Serial number")
            self.editor.setPlaceholderText(_shown(self._default))
            self.editor.setMinimumWidth(
                330 if self._text and self._list else 110 if self._text and wide else 56
            )
            self.editor.textChanged.connect(self.edited)
        self.editor.setAccessibleName(info.title or "")
        self.setToolTip(tip(info.description or ""))
        self.setLayout(row(self.editor))

    def value(self) -> Any:
        """What was entered, or None."""
        if isinstance(self.editor, QCheckBox):
            return self.editor.isChecked()
        if isinstance(self.editor, QComboBox):
            return self.editor.currentText() or None
        if not (text := self.editor.text().strip()):
            return None
        parse = str if self._text else parse_number
        if self._may_list and len(items := re.findall(r"[^,;\s]+", text)) > 1:
            return [parse(item) for item in items]
        value = [parse(item) for item in split_list(text)] if self._list else parse(text)
        return _scaled(value, self.unit_size)

    def set_value(self, value: Any) -> None:
        """Show a value, without counting that as an edit."""
        self.blockSignals(True)
        if isinstance(self.editor, QCheckBox):
            self.editor.setChecked(bool(value))
        elif isinstance(self.editor, QComboBox):
            self.editor.setCurrentText(value or self._default or "")
        else:
            self.editor.setText(_shown(_scaled(value, 1 / self.unit_size)))
            self.editor.setCursorPosition(0)
        self.blockSignals(False)

    def set_wrong(self, wrong: bool) -> None:
        """Outline the field, or not."""
        set_role(self.editor, "error" if wrong else "")
