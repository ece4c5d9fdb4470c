"""The simulator or the device, and the limits."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox

from labapp.control.rigs import connected_devices
from labapp.errors import LabError
from labapp.setups.drive import Safety
from labapp.setups.files import Problem
from labapp.setups.setup import Setup
from labapp.setups.simulation import Simulation
from labapp.setups.tables import Table
from labapp.setups.wiring import Hardware
from ui.editor.forms import Form, Values, fields_of
from ui.editor.sections.base import Section
from ui.widgets import button, column, label, row


class RigSection(Section):
    """The limits, and the simulator or the device."""

    title = "Rig and limits"

    def __init__(self) -> None:
        kinds: dict[str, type[Table]] = {
            "safety": Safety,
            "simulation": Simulation,
            "ni": Hardware,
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
            self.devices.setText(connected_devices().listing)
        except LabError as error:
            self.devices.setText(str(error))
