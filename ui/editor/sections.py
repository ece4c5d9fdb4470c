"""The sections of the setup editor. Each edits some tables, and previews what they mean."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import Field as declare  # noqa: N813
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QWidget

from labapp.control.excitation import Drive
from labapp.control.rigs import device_listing
from labapp.errors import LabError
from labapp.events import reference, scheduled
from labapp.reports.style import envelope, series_colour
from labapp.setups import tables
from labapp.setups.files import Problem
from labapp.setups.setup import Setup
from labapp.setups.truss import TrussTable
from labapp.tracking.display import spectrum
from labapp.units import stiffness_unit
from ui.dialogs.columns import ColumnsDialog
from ui.editor.forms import Form, Rows, Values, fields_of, within
from ui.editor.methods import MethodChoice
from ui.plots.base import Plot
from ui.widgets import ask_to_open, button, column, label, panel, row

PREVIEW_SAMPLES = 60_000
SIGNAL_KEYS = {
    "noise": {"band", "seed"},
    "sine": {"frequency"},
    "sweep": {"band"},
    "burst": {"band", "seed", "burst", "pause"},
    "kanai-tajimi": {"band", "seed", "frequency", "ground_damping"},
    "record": {"file", "column"},
    "ambient": {"seed"},
}


class Section(QWidget):
    """`forms` are by the key of their table, which is empty for the setup's own settings."""

    edited = Signal()
    title = ""

    def __init__(self, forms: dict[str, Form | Rows]) -> None:
        super().__init__()
        self.forms = forms
        for form in forms.values():
            form.edited.connect(self.edited)

    def load(self, setup: Setup) -> None:
        """Show a setup."""
        values = setup.model_dump()
        for key, form in self.forms.items():
            form.load((values.get(key) or {}) if key else values)  # type: ignore[arg-type]

    def values(self) -> Values:
        """This section's part of the setup."""
        values: Values = {key: form.values() for key, form in self.forms.items()}
        return {**values.pop("", {}), **values}

    def show_problems(self, problems: Sequence[Problem]) -> None:
        """Show those that are this section's."""
        for key, form in self.forms.items():
            form.show_problems(within(problems, key) if key else problems)

    def preview(self, setup: Setup) -> None:
        """Show what a valid setup means."""


class _Floor(tables.Table):
    masses: float = declare(title="Floor mass, kg")
    stiffness: float = declare(title="Storey stiffness, N/m")


class FrameSection(Section):
    """Masses and the FE reference, with the modes. A truss is kept as its file has it."""

    title = "Frame"

    def __init__(self) -> None:
        names, ratios = (
            fields_of(Setup, "name", "description"),
            fields_of(tables.Frame, "damping_ratios"),
        )
        super().__init__({"": Form(names), "structure": Form(ratios)})
        self.floors, self.modes = Rows(fields_of(_Floor), "floor"), Plot("Mode shapes", "Floor")
        self.floors.edited.connect(self.edited)
        self.floors.buttons.insertWidget(1, button("From the columns…", self._compute))
        self.frequencies = label(wrap=True)
        about = label("From the ground up, without any stiffness element.", "quiet")
        left = column(about, self.floors, self.frequencies, None)
        body = row(left, self.modes, grow=self.modes)
        body.setSpacing(24)
        self._frame = panel(column(self.forms["structure"], body, grow=body))
        self._truss: TrussTable | None = None
        self._about_truss = label(wrap=True)
        self._about_truss.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setLayout(
            layout := column(self.forms[""], self._about_truss, self._frame, grow=self._frame)
        )
        layout.setStretchFactor(self._about_truss, 1)

    def load(self, setup: Setup) -> None:
        super().load(setup)
        self._truss = truss = setup.truss
        self._frame.setVisible(not truss)
        self._about_truss.setVisible(bool(truss))
        if truss:
            self._about_truss.setText(
                f"A truss of {len(truss.nodes)} nodes and {len(truss.members)} members, with "
                f"sensors at nodes {', '.join(map(str, truss.sensors))}. To change it, save the "
                "setup, edit the file, and open it again."
            )
        pairs = zip(setup.structure.masses, setup.structure.stiffness, strict=True)
        self.floors.load([{"masses": mass, "stiffness": k} for mass, k in pairs])

    def values(self) -> Values:
        values, floors = super().values(), self.floors.values()
        ratios = values.pop("structure")
        if self._truss:
            return values | {"truss": self._truss}
        structure = {key: [floor.get(key, "") for floor in floors] for key in _Floor.model_fields}
        return values | {"structure": structure | ratios}

    def show_problems(self, problems: Sequence[Problem]) -> None:
        super().show_problems(problems)
        own = within(problems, "structure")
        self.floors.show_problems([Problem(each.where[::-1], each.message) for each in own])

    def preview(self, setup: Setup) -> None:
        frame = setup.stiffened()
        hertz, shapes = frame.frequencies(), frame.mode_shapes()
        filled = ", with the cylinders full" * bool(setup.elements)
        self.frequencies.setText(
            f"Natural frequencies{filled}: {', '.join(f'{f:.2f}' for f in hertz)} Hz"
        )
        self.modes.clear()
        for mode, shape in enumerate(shapes.T[:4]):
            floors = np.arange(len(shape) + 1)
            self.modes.curve(dashed=True).setData(np.full(len(floors), mode), floors)
            line = self.modes.curve(series_colour(mode), bold=True)
            line.setData(mode + 0.35 * np.r_[0, shape], floors)
        ticks = [(mode, f"{f:.2f} Hz") for mode, f in enumerate(hertz[:4])]
        self.modes.item.getAxis("bottom").setTicks([ticks, []])
        self.modes.item.getAxis("left").setTickSpacing(levels=[(1, 0)])

    def _compute(self) -> None:
        masses = [floor.get("masses") for floor in self.floors.values()]
        ColumnsDialog(self, masses, self._take).open()

    def _take(self, stiffness: Sequence[float]) -> None:
        for fields, value in zip(self.floors.rows, stiffness, strict=True):
            fields["stiffness"].set_value(float(f"{value:.5g}"))
        self.edited.emit()


class ElementSection(Section):
    """Air cylinders, and when their valves open."""

    title = "Valves"

    def __init__(self) -> None:
        super().__init__({"elements": Rows(fields_of(tables.Element), "stiffness element")})
        self.timeline = Plot("Planned FE reference", bottom="Time, s")
        about = (
            "Give each air cylinder's pressure, or its stiffness. With no time, it opens by hand."
        )
        self.setLayout(
            column(label(about, "quiet"), self.forms["elements"], self.timeline, grow=self.timeline)
        )

    def preview(self, setup: Setup) -> None:
        unit, size = stiffness_unit(setup.structure.stiffness)
        starts, rows = reference(setup, scheduled(setup))
        edges = np.minimum([*np.divide(starts, setup.sample_rate), np.inf], setup.duration)
        self.timeline.clear()
        self.timeline.title.setText(f"Planned FE reference, {unit}")
        storeys = sorted({element.storey for element in setup.elements})
        for storey in storeys:
            steps = np.repeat(edges, 2)[1:-1], np.repeat(rows[:, storey - 1], 2) / size
            self.timeline.curve(series_colour(storey - 1), bold=True).setData(*steps)
        self.timeline.set_key({f"storey {storey}": series_colour(storey - 1) for storey in storeys})


class ChannelSection(Section):
    """The sensors. Until someone edits them, they follow the frame."""

    title = "Channels"

    def __init__(self) -> None:
        self.channels = Rows(fields_of(tables.Channel), "channel")
        super().__init__({"channels": self.channels})
        self.channels.buttons.insertWidget(1, button("Standard channels", self._reset))
        self._usual: list[Values] | None = None
        about = "Floor 0 is the base. Sensitivity and limits are in the channel's unit."
        self.setLayout(column(label(about, "quiet"), self.channels, None))

    def load(self, setup: Setup) -> None:
        super().load(setup)
        self._usual = self.channels.values() if setup.channels == setup.usual_channels() else None

    def values(self) -> Values:
        return {} if self.channels.values() == self._usual else super().values()

    def follow(self, setup: Setup) -> None:
        """Show the standard channels of a frame that has changed."""
        shown = [item.get("name") for item in self.channels.values()]
        if not self.values().get("channels") and shown != [each.name for each in setup.channels]:
            self.load(setup)

    def _reset(self) -> None:
        self.channels.load([])
        self.edited.emit()


class ExcitationSection(Section):
    """The drive signal, in time and in frequency."""

    title = "Excitation"

    def __init__(self) -> None:
        self.signal = Form(fields_of(tables.Excitation))
        super().__init__(
            {"": Form(fields_of(Setup, "duration", "rate")), "excitation": self.signal}
        )
        self.history, self.density = (
            Plot("Drive, V", bottom="Time, s"),
            Plot("Spectrum, dB", bottom="Frequency, Hz"),
        )
        self.remark, self._browse = (
            label(role="error", wrap=True),
            button("Choose a record…", self._choose),
        )
        plots = row(self.history, self.density)
        self.setLayout(
            column(*self.forms.values(), row(self._browse, None), self.remark, plots, grow=plots)
        )

    def show_problems(self, problems: Sequence[Problem]) -> None:
        super().show_problems(problems)
        kind = self.signal.fields["kind"].value()
        self.signal.hide_keys(set().union(*SIGNAL_KEYS.values()) - SIGNAL_KEYS[kind])
        self._browse.setVisible(kind == "record")

    def preview(self, setup: Setup) -> None:
        self.history.clear()
        self.density.clear()
        try:
            drive = Drive(setup)
        except LabError as error:
            self.remark.setText(str(error))
            return
        volts, ceiling = drive.take(min(drive.end, PREVIEW_SAMPLES)), setup.safety.drive_ceiling
        self.remark.setText(
            f"It will be clipped at the ceiling of {ceiling:g} V."
            * bool(np.abs(volts).max() > ceiling)
        )
        at, points = envelope(volts, 3000)
        self.history.curve(series_colour(1)).setData(at / setup.sample_rate, points)
        hertz, density = spectrum(volts[:, None], setup.sample_rate)
        decibels = 10 * np.log10(density[:, 0] + 1e-7 * density.max() + 1e-30)
        self.density.curve(series_colour(1)).setData(hertz, decibels)

    def _choose(self) -> None:
        for path in ask_to_open(
            self, "Choose a record", Path(), "Ground motions (*.at2 *.AT2 *.csv *.dat *.txt)"
        )[:1]:
            self.signal.fields["file"].set_value(str(path))
            self.edited.emit()


class RigSection(Section):
    """The limits, and the simulator or the device."""

    title = "Rig and limits"

    def __init__(self) -> None:
        kinds: dict[str, type[tables.Table]] = {
            "safety": tables.Safety,
            "simulation": tables.Simulation,
            "ni": tables.Hardware,
        }
        super().__init__({key: Form(fields_of(table)) for key, table in kinds.items()})
        self.kind = QComboBox()
        self.kind.addItems(["Simulated rig", "NI hardware"])
        self.kind.currentIndexChanged.connect(self.edited)
        self.list_button, self.devices = button("List the devices", self._list), label(wrap=True)
        self.devices.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        limits = label("Limits", "heading"), self.forms["safety"]
        self.setLayout(
            column(
                row(self.kind, self.list_button, None),
                self.forms["simulation"],
                self.forms["ni"],
                *limits,
                self.devices,
                None,
            )
        )

    @property
    def hardware(self) -> bool:
        """Whether NI hardware is chosen."""
        return self.kind.currentIndex() == 1

    def load(self, setup: Setup) -> None:
        super().load(setup)
        self.blockSignals(True)
        self.kind.setCurrentIndex(int(setup.ni is not None))
        self.blockSignals(False)

    def values(self) -> Values:
        unused = "simulation" if self.hardware else "ni"
        return {key: value for key, value in super().values().items() if key != unused}

    def show_problems(self, problems: Sequence[Problem]) -> None:
        super().show_problems(problems)
        self.forms["simulation"].setVisible(not self.hardware)
        for widget in (self.forms["ni"], self.list_button, self.devices):
            widget.setVisible(self.hardware)

    def _list(self) -> None:
        try:
            self.devices.setText(device_listing())
        except LabError as error:
            self.devices.setText(str(error))


class MethodSection(Section):
    """Which methods run, and what each can determine."""

    title = "Methods"

    def __init__(self) -> None:
        guess, clock = (
            Form(fields_of(tables.Tracking, "first_guess", "bounds")),
            Form(fields_of(tables.Clock)),
        )
        doubt = Form(fields_of(tables.Uncertainty))
        super().__init__({"tracking": guess, "uncertainty": doubt, "time": clock})
        self.choice = MethodChoice(())
        self.choice.changed.connect(self.edited)
        about = label("The methods need no tuning: they learn the noise from the data.", "quiet")
        files = label("For other programs' files", "heading")
        chances = label("For the probability of damage", "heading")
        self.setLayout(column(about, self.choice, guess, chances, doubt, files, clock, None))

    def load(self, setup: Setup) -> None:
        super().load(setup)
        self.choice.choose(setup.methods)

    def values(self) -> Values:
        values = super().values()
        values["tracking"]["methods"] = self.choice.chosen
        return values

    def preview(self, setup: Setup) -> None:
        self.choice.show_outlook(setup)
