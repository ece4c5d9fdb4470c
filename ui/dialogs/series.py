"""Plan a series of tests."""

from collections.abc import Callable

from pydantic import Field
from PySide6.QtWidgets import QWidget

from estimators.damage.wording import listed
from labapp.control.series import cleared_series, series
from labapp.setups.setup import Setup
from labapp.setups.tables import Count, Index, Positive, Table
from ui.dialogs.base import Dialog, validated
from ui.editor.forms import Form, fields_of


class _Plan(Table):
    levels: tuple[Positive, ...] = Field(title="Levels")
    """In the setup's unit, such as 0.5, 1, 2. They are run from the lowest up."""
    seeds: tuple[Index, ...] = Field(title="Seeds")
    repeats: Count = Field(title="Repeats")


class SeriesDialog(Dialog[list[Setup]]):
    """Levels, seeds and repeats."""

    def __init__(
        self, parent: QWidget, setup: Setup, then: Callable[[list[Setup]], object]
    ) -> None:
        super().__init__(parent, "Series of tests", "Queue", then)
        self._setup, self.form = setup, Form(fields_of(_Plan))
        self.form.load(
            {"levels": [setup.excitation.level], "seeds": [setup.excitation.seed], "repeats": 1}
        )
        self.form.edited.connect(self.check)
        self.lay_out(self.form)

    def read(self) -> tuple[list[Setup], str]:
        plan = validated(self.form, _Plan)
        setups = series(self._setup, plan.levels, plan.seeds, plan.repeats)
        opens = any(element.opens_at is not None for element in self._setup.elements)
        pause = ", with a pause to refill the cylinders" * opens
        levels = f"{listed([f'{x:g}' for x in sorted(plan.levels)])} {self._setup.excitation.unit}"
        tests = f"{len(setups)} test{'s' * (len(setups) > 1)} of {self._setup.seconds:g} s"
        count = f"This queues {tests}, at {levels}{pause}."
        return setups, "\n".join([count, *(f"⚠ {text}" for text in cleared_series(setups))])
