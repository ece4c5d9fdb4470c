"""A table of a setup as a form, and a list of tables as rows. Mistakes are shown beside them."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

from pydantic.fields import FieldInfo
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from labapp.setups.files import Problem
from labapp.setups.tables import Table
from ui.editor.fields import Field, title_in
from ui.widgets import Holder, button, column, label, panel, row, set_role

Values = dict[str, Any]


def fields_of(table: type[Table], *keys: str) -> dict[str, FieldInfo]:
    """The declarations of these settings, or of them all."""
    return {key: table.model_fields[key] for key in keys or table.model_fields}


def within(problems: Sequence[Problem], *where: str | int) -> list[Problem]:
    """The problems under some key, with their place taken from there."""
    inside = (each for each in problems if each.where[: len(where)] == where)
    return [Problem(each.where[len(where) :], each.message) for each in inside]


def _entered(fields: Mapping[str, Field]) -> Values:
    return {key: value for key, field in fields.items() if (value := field.value()) is not None}


class Form(QWidget):
    """A line for each setting: its title, its field, and its description or its mistake."""

    edited = Signal()
    stiffness_unit = "N/m", 1.0

    def __init__(self, infos: Mapping[str, FieldInfo]) -> None:
        super().__init__()
        self._infos, self.fields = infos, {key: Field(info) for key, info in infos.items()}
        self._titles = {key: label(info.title or key) for key, info in infos.items()}
        self.remarks = {key: label(wrap=True) for key in infos}
        self.setLayout(grid := QGridLayout())
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnMinimumWidth(0, 150)
        grid.setColumnStretch(2, 1)
        for at, (key, field) in enumerate(self.fields.items()):
            field.setFixedWidth(560 if key in ("name", "description") else 240)
            field.edited.connect(self.edited)
            for place, widget in enumerate((self._titles[key], field, self.remarks[key])):
                grid.addWidget(widget, at, place)
        self.show_problems([])

    def load(self, values: Mapping[str, Any]) -> None:
        """Show values."""
        for key, field in self.fields.items():
            title, field.unit_size = title_in(self._infos[key], self.stiffness_unit)
            self._titles[key].setText(title or key)
            field.set_value(values.get(key))

    def values(self) -> Values:
        """What is entered."""
        return _entered(self.fields)

    def title_of(self, where: Sequence[str | int]) -> str:
        """That of a setting, if it is here."""
        return self._titles[str(where[0])].text() if where and where[0] in self._titles else ""

    def hide_keys(self, keys: Collection[str]) -> None:
        """Hide these settings, unless they hold a mistake, and show the others."""
        for key, field in self.fields.items():
            wrong = self.remarks[key].property("role") == "error"
            for widget in (self._titles[key], field, self.remarks[key]):
                widget.setVisible(key not in keys or wrong)

    def show_problems(self, problems: Sequence[Problem]) -> None:
        """Show each problem beside its field."""
        for key, field in self.fields.items():
            own = within(problems, key)
            field.set_wrong(bool(own))
            text = (
                own[0].sentence if own else " ".join((self._infos[key].description or "").split())
            )
            self.remarks[key].setText(text)
            set_role(self.remarks[key], "error" if own else "quiet")


class Rows(QWidget):
    """A row for each item, with its mistake under it. `noun` names an item."""

    edited = Signal()
    stiffness_unit = "N/m", 1.0

    def __init__(self, infos: Mapping[str, FieldInfo], noun: str, *, fixed: bool = False) -> None:
        super().__init__()
        self._infos, self._noun, self._fixed = infos, noun, fixed
        self._hidden: Collection[str] = ()
        self.rows: list[dict[str, Field]] = []
        self.remarks: list[QLabel] = []
        self._content, self.add_button = Holder(), button(f"Add {noun}", self._add)
        self.buttons = row(self.add_button, None)
        self.setLayout(column(self._content, self.buttons))
        self.add_button.setVisible(not fixed)

    def load(self, items: Sequence[Mapping[str, Any]]) -> None:
        """Show items."""
        grid, self.rows, self.remarks = QGridLayout(), [], []
        grid.setVerticalSpacing(3)
        titles = {key: title_in(info, self.stiffness_unit) for key, info in self._infos.items()}
        self._titles = {key: label(title or key, "quiet") for key, (title, _) in titles.items()}
        for place, title in enumerate(self._titles.values() if items else (), 1):
            grid.addWidget(title, 0, place)
        for at, item in enumerate(items):
            fields, remark = (
                {key: Field(info) for key, info in self._infos.items()},
                label(role="error"),
            )
            grid.addWidget(label(f"{at + 1}", "quiet"), 2 * at + 1, 0)
            for place, (key, field) in enumerate(fields.items(), 1):
                field.unit_size = titles[key][1]
                field.set_value(item.get(key))
                field.edited.connect(self.edited)
                grid.addWidget(field, 2 * at + 1, place)
            if not self._fixed:
                remove = button("✕", partial(self._remove, at))
                remove.setToolTip(f"Remove this {self._noun}")
                remove.setFixedWidth(28)
                grid.addWidget(remove, 2 * at + 1, len(fields) + 1)
            grid.addWidget(remark, 2 * at + 2, 1, 1, -1)
            remark.hide()
            self.rows.append(fields)
            self.remarks.append(remark)
        self._content.hold(panel(row(grid, None)))
        self.hide_keys(self._hidden)

    def values(self) -> list[Values]:
        """What is entered."""
        return [_entered(fields) for fields in self.rows]

    def title_of(self, where: Sequence[str | int]) -> str:
        """That of an item's setting, if it is here."""
        if len(where) < 2 or not (info := self._infos.get(str(where[1]))):
            return ""
        return f"{self._noun} {int(where[0]) + 1} › {title_in(info, self.stiffness_unit)[0]}"

    def hide_keys(self, keys: Collection[str]) -> None:
        """Hide these columns, and show the others."""
        self._hidden = keys
        for key in self._infos if self.rows else ():
            for widget in (self._titles[key], *(fields[key] for fields in self.rows)):
                widget.setVisible(key not in keys)

    def show_problems(self, problems: Sequence[Problem]) -> None:
        """Outline each wrong field, and say why under its row."""
        for at, (fields, remark) in enumerate(zip(self.rows, self.remarks, strict=True)):
            wrong = {key: own[0] for key in fields if (own := within(problems, at, key))}
            for key, field in fields.items():
                field.set_wrong(key in wrong)
            texts = (f"{self._titles[key].text()}: {each.message}." for key, each in wrong.items())
            remark.setText(" ".join(texts))
            remark.setVisible(bool(wrong))

    def _add(self) -> None:
        items = self.values()
        self.load([*items, items[-1] if items else {}])
        self.edited.emit()

    def _remove(self, at: int) -> None:
        self.load([item for index, item in enumerate(self.values()) if index != at])
        self.edited.emit()
