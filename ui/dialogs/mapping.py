"""Say what the columns of another program's file measure, and which frame they were measured on."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from pydantic import Field, ValidationError
from PySide6.QtCore import QSize, Signal
from PySide6.QtWidgets import QWidget

from drivers.rig import Quantity
from labapp.errors import LabError
from labapp.formats.guessing import Opened, mapping_from
from labapp.formats.timing.units import Given
from labapp.setups.clock import Clock
from labapp.setups.drive import Excitation
from labapp.setups.files import Problem, check_setup, load_setup, save_setup
from labapp.setups.frame import Frame
from labapp.setups.setup import Setup
from labapp.setups.tables import Positive, Table
from labapp.setups.wiring import Channel
from ui.dialogs.base import Dialog
from ui.dialogs.understood import UnderstoodView
from ui.editor.forms import Form, Rows, Values, fields_of, within
from ui.widgets import (
    ask_to_open,
    ask_to_save,
    button,
    column,
    label,
    panel,
    row,
    scrolled,
    splitter,
    tell,
)

_ESSENTIAL = ("masses", "stiffness")
_PLACES = {"details": ("structure",), "rough": (), "analysis": ()}
"""Where in a setup a form's settings are, if not in the table of the form's name."""


class _Use(Table):
    quantity: Quantity | None = Field(default=None, title="Quantity")
    """Leave it empty to ignore the column."""


class _Analysis(Table):
    rate: Positive | None = Field(default=None, title="Analyse at, Hz")
    """A faster file is filtered and decimated to this."""


class MappingDialog(Dialog[Setup]):
    """A row for each column, and the frame. It stays open until the file has been converted.

    The frame starts empty: the setup in the window is usually that of another test.
    """

    files_wanted = Signal()

    def __init__(
        self, parent: QWidget, opened: Opened, current: Setup, then: Callable[[Setup], object]
    ) -> None:
        super().__init__(parent, "", "Open", then)
        self.understood = UnderstoodView()
        self._kept: Values = {}
        infos = (
            fields_of(Channel, "name")
            | fields_of(_Use)
            | fields_of(Channel, "floor", "unit", "sensitivity")
        )
        self.columns = Rows(infos, "column", fixed=True)
        self.forms = {
            "structure": Form(fields_of(Frame, *_ESSENTIAL)),
            "details": Form({k: v for k, v in fields_of(Frame).items() if k not in _ESSENTIAL}),
            "rough": Form(fields_of(Setup, "rough_stiffness")),
            "excitation": Form(fields_of(Excitation, "at")),
            "time": Form(fields_of(Clock)),
            "analysis": Form(fields_of(_Analysis)),
        }
        self.columns.edited.connect(self.check)
        for form in self.forms.values():
            form.edited.connect(self.check)
        self.understood.tried.connect(self.check)
        self.save_button = button("Save as a setup…", self._save)
        self.load_button = button("Load a setup…", self._ask)
        self.join_button = button("Join other sensors' files…", self.files_wanted.emit)
        self.current_button = button("Use the frame on the Setup page", lambda: self._take(current))
        self.current_button.setVisible(not current.truss)
        for each in (self.join_button, self.save_button, self.load_button):
            self.buttons.insertWidget(0, each)
        fields = column(
            row(label("The frame that was tested", "heading"), self.current_button, None),
            self.forms["structure"],
            self.forms["rough"],
            self.forms["excitation"],
            label("Columns", "heading"),
            label("Floor 0 is the base, and a column with no quantity is ignored.", "quiet"),
            self.columns,
            label("Time, if the table above has it wrong", "heading"),
            self.forms["time"],
            self.forms["analysis"],
            label("More about the frame, if it is known", "heading"),
            self.forms["details"],
            None,
        )
        body = splitter(
            "mapping", {self.understood: 35, scrolled(panel(fields)): 65}, vertical=True
        )
        self.show_file(opened)
        self.lay_out(body, grow=body)
        self.resize(QSize(1100, 780).boundedTo(self.screen().availableSize() - QSize(40, 60)))

    def show_file(self, opened: Opened) -> None:
        """Fill in the guesses for a file, or the setup of the same name beside it."""
        self._opened, self._path = opened, opened.paths[0]
        others = f" and {len(opened.paths) - 1} more" * (len(opened.paths) > 1)
        self.setWindowTitle(f"Columns of {self._path.name}{others}")
        self.understood.show_file(opened.sheet, self._path, opened.first_rows)
        self._fill(opened.guesses, "excitation")
        if not others:
            with suppress(LabError):
                self.load(load_setup(self._path.with_suffix(".toml")))
        self.check()

    def load(self, setup: Setup) -> None:
        """Fill the fields from a setup. If it names other columns, the guesses for those stay."""
        values = mapping_from(self._opened.sheet, setup)
        self._kept = {key: values[key] for key in ("elements", "tracking") if key in values}
        self._fill(values, *self.forms)

    def _take(self, setup: Setup) -> None:
        self._fill(setup.model_dump(exclude={"channels"}), "structure", "details", "rough")
        self.check()

    def _fill(self, values: Values, *forms: str) -> None:
        if "channels" in values:
            self.columns.load(values["channels"])
            widths = (self.fontMetrics().horizontalAdvance(c["name"]) for c in values["channels"])
            width = min(max(widths, default=0) + 24, 420)
            for fields in self.columns.rows:
                fields["name"].setMinimumWidth(max(width, fields["name"].minimumSizeHint().width()))
        for key in forms:
            place = _PLACES.get(key, (key,))
            self.forms[key].load(values.get(place[0], {}) if place else values)

    def read(self) -> tuple[Setup, str]:
        setup = self._entered()
        if self.understood.refusal is None:
            raise LabError("")
        if self.understood.refusal:
            raise LabError("The file cannot be read this way. The reason is at the top.")
        frequencies = ", ".join(f"{f:.2f}" for f in setup.first_guess().frequencies()[:5])
        return setup, f"These masses and this stiffness give {frequencies} Hz."

    def _entered(self) -> Setup:
        """The setup that the fields make. Mistakes are shown in them, and raise `LabError`."""
        rows = self.columns.values()
        used = [at for at, each in enumerate(rows) if "quantity" in each]
        values = {key: form.values() for key, form in self.forms.items()}
        channels = [rows[at] for at in used]
        self._try(channels, values["time"], values["analysis"])
        values["structure"] |= values.pop("details")
        values |= values.pop("rough") | values.pop("analysis")
        setup, problems = check_setup(
            {"name": self._path.stem, **self._kept, **values, "channels": channels}
        )
        for key, form in self.forms.items():
            form.show_problems(within(problems, *_PLACES.get(key, (key,))))
        own = (each for each in within(problems, "channels") if each.where)
        self.columns.show_problems(
            [Problem((used[int(p.where[0])], *p.where[1:]), p.message) for p in own]
        )
        self.save_button.setEnabled(bool(setup and used))
        if not used:
            raise LabError("Give at least one column a quantity.")
        if not setup and "masses" not in values["structure"]:
            raise LabError("Enter the masses and the stiffness of the frame, or load its setup.")
        if not setup:
            raise LabError(f"{problems[0]}.")
        return setup

    def _try(self, channels: Sequence[Values], time: Values, analysis: Values) -> None:
        try:
            given = Given(Clock.model_validate(time), _Analysis.model_validate(analysis).rate)
            self.understood.ask(list(map(Channel.model_validate, channels)), given)
        except ValidationError:
            self.understood.ask([], Given())

    def submit(self) -> None:
        self._then(self.read()[0])

    def _ask(self) -> None:
        for path in ask_to_open(self, "Load a setup", self._path.parent, "Setups (*.toml)")[:1]:
            try:
                self.load(load_setup(path))
            except LabError as error:
                tell(self, str(error))
            self.check()

    def _save(self) -> None:
        if path := ask_to_save(
            self, "Save as a setup", self._path.with_suffix(""), {".toml": "Setup"}
        ):
            try:
                save_setup(self._entered(), path)
            except LabError as error:
                tell(self, str(error))
