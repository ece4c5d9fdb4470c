"""A tick box for each method, and what a setup's sensors let it do."""

from collections.abc import Collection

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from estimators import METHODS
from labapp.reports.style import colour
from labapp.setups.setup import Setup
from labapp.tracking.worker import outlook
from ui.widgets import label, set_role, swatch


class MethodChoice(QWidget):
    """The boxes carry the methods' colours."""

    changed = Signal()

    def __init__(self, chosen: Collection[str]) -> None:
        super().__init__()
        self.boxes = {name: QCheckBox(method.label) for name, method in METHODS.items()}
        self.remarks = {name: label(wrap=True) for name in METHODS}
        self.setLayout(grid := QGridLayout())
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(1, 1)
        for at, (name, box) in enumerate(self.boxes.items()):
            box.setIcon(swatch(colour(name)))
            box.setToolTip(f"{METHODS[name].title}. It needs {METHODS[name].needs}.")
            box.toggled.connect(self.changed)
            grid.addWidget(box, at, 0)
            grid.addWidget(self.remarks[name], at, 1)
        self.choose(chosen)

    @property
    def chosen(self) -> list[str]:
        """The methods that are ticked."""
        return [name for name, box in self.boxes.items() if box.isChecked()]

    def choose(self, methods: Collection[str]) -> None:
        """Tick these, without counting that as a change."""
        self.blockSignals(True)
        for name, box in self.boxes.items():
            box.setChecked(name in methods)
        self.blockSignals(False)

    def show_outlook(self, setup: Setup) -> None:
        """Say beside each method whether it can run, and which storeys it can determine."""
        for name, remark in self.remarks.items():
            state = outlook(setup, name)
            every = ["Determines every storey."] * (all(state.determined) and not setup.truss)
            remark.setText(
                f"Cannot run: {state.reason}." if state.reason else " ".join([*every, *state.notes])
            )
            set_role(remark, "error" if state.reason else "quiet")
