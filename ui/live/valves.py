"""A button for each stiffness element, which says how its valves stand."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QPushButton, QSizePolicy, QWidget

from labapp.control.status import Status
from labapp.setups.setup import Setup
from ui.widgets import Holder, button, column, panel, set_role

MOST_LARGE = 4


class Valves(QWidget):
    """`switched` asks for an element, counted from 0, to be opened or closed."""

    switched = Signal(int, bool)

    def __init__(self) -> None:
        super().__init__()
        self._content = Holder()
        self.setLayout(column(self._content))
        self.buttons: list[QPushButton] = []
        self._opened: set[int] = set()

    def show_setup(self, setup: Setup) -> None:
        """Make the buttons."""
        self._storeys = [element.storey for element in setup.elements]
        self._large = len(self._storeys) <= MOST_LARGE
        self.buttons = [button("", partial(self._press, at)) for at in range(len(self._storeys))]
        (grid := QGridLayout()).setSpacing(4 if self._large else 2)
        for at, valve in enumerate(self.buttons):
            valve.setObjectName("valve" if self._large else "small-valve")
            valve.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # a space in a note must not press it
            valve.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            valve.setToolTip("Press to switch. Closing the valves does not refill the cylinder.")
            grid.addWidget(valve, *divmod(at, 2 if self._large else 4))
        self._content.hold(panel(grid))
        self.setVisible(bool(self.buttons))

    def show_status(self, now: Status, *, live: bool) -> None:
        """The buttons work only while the rig is `live`."""
        self._opened = now.opened
        for number, (valve, storey) in enumerate(zip(self.buttons, self._storeys, strict=True), 1):
            word = "○ OPEN" if number in now.opened else "● CLOSED"
            valve.setText(f"Storey {storey} {word}" if self._large else f"{storey} {word}")
            valve.setEnabled(live)
            set_role(valve, "open" if number in now.opened else "closed")

    def _press(self, element: int) -> None:
        self.switched.emit(element, element + 1 not in self._opened)
