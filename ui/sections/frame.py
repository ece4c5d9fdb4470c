"""The frame, and its stiffness elements."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field as declare  # noqa: N813
from PySide6.QtCore import Qt

from labapp.events import reference, scheduled
from labapp.reports.style import series_colour
from labapp.setups.files import Problem
from labapp.setups.frame import Element, Frame
from labapp.setups.members import MembersTable
from labapp.setups.setup import Setup
from labapp.setups.tables import Table
from labapp.setups.truss import TrussTable
from labapp.units import stiffness_unit
from ui.dialogs.members import MembersDialog
from ui.editor.forms import Form, Rows, Values, fields_of, within
from ui.plots.base import Plot
from ui.sections.base import Section
from ui.widgets import button, column, label, panel, row

FLEXIBLE = "coupling", "beam_ratio"
"""The settings that only flexible beams have."""


class _Floor(Table):
    masses: float = declare(title="Floor mass, kg")
    stiffness: float = declare(title="Storey stiffness, N/m")


class FrameSection(Section):
    """Masses and the FE reference, with the modes. A truss is kept as its file has it."""

    title = "Frame"

    def __init__(self) -> None:
        names = Form(fields_of(Setup, "name", "description", "rough_stiffness"))
        self.model = Form(fields_of(Frame, "damping_ratios", "hysteretic", "beams", *FLEXIBLE))
        super().__init__({"": names, "structure": self.model})
        self.floors, self.modes = Rows(fields_of(_Floor), "floor"), Plot("Mode shapes", "Floor")
        self.floors.edited.connect(self.edited)
        self.floors.buttons.insertWidget(1, button("From the columns…", self._compute))
        self.forget_button = button("Remove the members", self._forget)
        self.floors.buttons.insertWidget(2, self.forget_button)
        self._members: MembersTable | None = None
        self._shown: Sequence[float] = ()
        """The stiffness of the last valid setup."""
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
        self._members, given = setup.members, setup.stiffness_given or not setup.members
        self.forget_button.setVisible(bool(setup.members))
        self.floors.stiffness_unit = stiffness_unit(setup.structure.stiffness)
        pairs = zip(setup.structure.masses, setup.structure.stiffness, strict=True)
        self.floors.load([{"masses": mass, "stiffness": k if given else None} for mass, k in pairs])

    def values(self) -> Values:
        values, floors = super().values(), self.floors.values()
        model = values.pop("structure")
        if model.get("beams") == "rigid":
            model = {key: value for key, value in model.items() if key not in FLEXIBLE}
        if self._truss:
            return values | {"truss": self._truss}
        structure = {key: [floor.get(key, "") for floor in floors] for key in _Floor.model_fields}
        if self._members and not any(structure["stiffness"]):
            del structure["stiffness"]
        return values | {"structure": structure | model, "members": self._members}

    def show_problems(self, problems: Sequence[Problem]) -> None:
        super().show_problems(problems)
        self.model.hide_keys(FLEXIBLE * (self.model.fields["beams"].value() == "rigid"))
        own = within(problems, "structure")
        for each in within(problems, "members")[:1]:
            self.frequencies.setText(f"The members' {each}. Press From the columns… to mend that.")
        self.floors.show_problems([Problem(each.where[::-1], each.message) for each in own])

    def preview(self, setup: Setup) -> None:
        frame = setup.stiffened()
        hertz, shapes = frame.frequencies(), frame.mode_shapes()
        self._shown = setup.structure.stiffness
        origin = ", from the members" * (bool(setup.members) and not setup.stiffness_given)
        filled = ", with the cylinders full" * bool(setup.elements)
        unit, size = stiffness_unit(setup.structure.stiffness)
        shown = ", ".join(f"{k / size:.4g}" for k in setup.structure.stiffness)
        self.frequencies.setText(
            f"Stiffness{origin}: {shown} {unit}\n"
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
        MembersDialog(self, masses, self._members, self._take).open()

    def _take(self, members: MembersTable) -> None:
        self.model.fields["beams"].set_value("rigid")
        self._use(members, [None] * len(self.floors.rows))

    def _forget(self) -> None:
        """The stiffness that the members gave stays, as that of a shear frame."""
        self._use(None, [float(f"{k:.5g}") for k in self._shown])

    def _use(self, members: MembersTable | None, stiffness: Sequence[float | None]) -> None:
        self._members = members
        self.forget_button.setVisible(bool(members))
        for fields, value in zip(self.floors.rows, stiffness, strict=False):
            fields["stiffness"].set_value(value)
        self.edited.emit()


class ElementSection(Section):
    """Air cylinders, and when their valves open."""

    title = "Valves"

    def __init__(self) -> None:
        super().__init__({"elements": Rows(fields_of(Element), "stiffness element")})
        self.timeline = Plot("Planned FE reference", bottom="Time, s")
        about = (
            "Give each air cylinder's pressure, or its stiffness. With no time, it opens by hand."
        )
        self.setLayout(
            column(label(about, "quiet"), self.forms["elements"], self.timeline, grow=self.timeline)
        )

    def preview(self, setup: Setup) -> None:
        unit, size = stiffness_unit(setup.structure.stiffness)
        coming = (e for e in scheduled(setup) if e.sample < setup.seconds * setup.sample_rate)
        starts, rows = reference(setup, coming)
        edges = np.r_[np.divide(starts, setup.sample_rate), setup.seconds]
        self.timeline.clear()
        self.timeline.title.setText(f"Planned FE reference, {unit}")
        storeys = sorted({element.storey for element in setup.elements})
        for storey in storeys:
            steps = np.repeat(edges, 2)[1:-1], np.repeat(rows[:, storey - 1], 2) / size
            self.timeline.curve(series_colour(storey - 1), bold=True).setData(*steps)
        self.timeline.set_key({f"storey {storey}": series_colour(storey - 1) for storey in storeys})
