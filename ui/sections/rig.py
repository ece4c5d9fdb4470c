"""The simulator or the device, and the limits."""

from collections.abc import Sequence

from labapp.setups.drive import Ratings, Safety
from labapp.setups.files import Problem
from labapp.setups.setup import Setup
from labapp.setups.simulation import Mishap, Simulation
from labapp.setups.tables import Table
from labapp.setups.wiring import Hardware
from ui.editor.devices import Devices
from ui.editor.forms import Form, Rows, Values, fields_of
from ui.sections.base import Section
from ui.widgets import Choice, column, label, row


class RigSection(Section):
    """The limits, and the simulator or the device."""

    title = "Rig and limits"

    def __init__(self) -> None:
        kinds: dict[str, type[Table]] = {
            "safety": Safety,
            "shaker": Ratings,
            "simulation": Simulation,
            "ni": Hardware,
        }
        forms: dict[str, Form | Rows] = {
            key: Form(fields_of(table)) for key, table in kinds.items()
        }
        super().__init__(forms | {"mishaps": Rows(fields_of(Mishap), "mishap")})
        self.kind = Choice()
        self.kind.addItems(["Simulated rig", "NI hardware"])
        self.kind.currentIndexChanged.connect(self.edited)
        self.devices, ni = Devices(), self.forms["ni"]
        assert isinstance(ni, Form)
        self.devices.offer("analogue outputs", [ni.fields["output"]])
        self.devices.offer("analogue inputs", [ni.fields["wire_back"]])
        limits = label("Limits", "heading"), self.forms["safety"]
        self.setLayout(
            column(
                *limits,
                label("The shaker's ratings", "heading"),
                self.forms["shaker"],
                row(label("Rig", "heading"), self.kind, None),
                self.forms["mishaps"],
                self.forms["simulation"],
                self.forms["ni"],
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
        unused = ("simulation", "mishaps") if self.hardware else ("ni",)
        return {key: value for key, value in super().values().items() if key not in unused}

    def show_problems(self, problems: Sequence[Problem]) -> None:
        super().show_problems(problems)
        for key in ("simulation", "mishaps"):
            self.forms[key].setVisible(not self.hardware)
        for widget in (self.forms["ni"], self.devices):
            widget.setVisible(self.hardware)

    def offer_channels(self, channels: Rows, elements: Form | Rows) -> None:
        """Give the other sections' rows the lists of channels too. Call it when rows change."""
        assert isinstance(elements, Rows)
        self.devices.offer("analogue inputs", (each["input"] for each in channels.rows))
        self.devices.offer("digital lines", (each["lines"] for each in elements.rows))
