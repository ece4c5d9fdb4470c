"""Run a test, or a series of them, and watch."""

from collections import deque
from functools import partial

from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QPushButton, QWidget

from labapp.control.controller import Controller
from labapp.errors import LabError
from labapp.events import Ending
from labapp.setups.files import load_setup, presets
from labapp.setups.setup import Setup
from ui.bench import Bench
from ui.dialogs.series import SeriesDialog
from ui.monitor.view import Monitor
from ui.widgets import Line, ask_for_folder, button, column, label, row, tell, tip

PHASES = {
    "preparing": "Preparing the rig. It will record to",
    "running": "Recording to",
    "stopping": "Stopping. Recording to",
    "finishing": "The rig is safe. Finishing",
}


class TestPage(QWidget):
    """Hardware must be armed anew for every test."""

    __test__ = False

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench, self._queue, self._planned = bench, deque[Setup](), 0
        self._controller: Controller | None = None
        self._setup: Setup | None = None
        self._outcome = ""
        self._presets = [load_setup(name) for name in presets()]
        self.choice, self.arm, self.note = QComboBox(), QCheckBox("Armed"), QLineEdit()
        self.choice.setMinimumContentsLength(16)
        self.choice.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.choice.activated.connect(lambda at: bench.use(self.choice.itemData(at)))
        self.arm.setToolTip("Tick once everyone is clear of the frame, and the wired stop works.")
        self.arm.toggled.connect(self._refresh)
        self.note.setPlaceholderText("Type a note for the session, and press Enter")
        self.note.returnPressed.connect(self._add_note)
        self.start_button = button("Start", self.start, "primary")
        self.stop_button = button("Stop", self._stop)
        self.series_button = button("Series…", self._plan_series)
        self.folder_button = button("Folder…", self._choose_folder)
        self.valves: list[QPushButton] = []
        self._valve_row, self.clock, self.status = row(), label(role="heading"), Line()
        self.monitor = Monitor("test", self.note)
        self.monitor.ticked.connect(self._show_progress)
        buttons = self.arm, self.start_button, self.stop_button, self.series_button
        controls = row(self.choice, *buttons, None, self._valve_row, None, self.clock)
        where = row(self.status, self.folder_button, grow=self.status)
        self.setLayout(column(controls, self.monitor, where, grow=self.monitor))
        bench.changed.connect(self._refresh)
        bench.test_ended.connect(self._ended)
        self._refresh()

    def start(self) -> None:
        """Start the series' next test, or the setup's."""
        try:
            setup = self._queue[0] if self._queue else self._bench.setup
            self._controller = self._bench.start(setup, armed=self.arm.isChecked())
        except LabError as error:
            tell(self, str(error))
            return
        self.arm.setChecked(False)
        self.monitor.show_run(self._controller)
        self._refresh()

    def queue(self, setups: list[Setup]) -> None:
        """Plan a series. No setups cancel it."""
        self._queue, self._planned, self._outcome = deque(setups), len(setups), ""
        self._refresh()

    def _plan_series(self) -> None:
        if self._queue:
            self.queue([])
        else:
            SeriesDialog(self, self._bench.setup, self.queue).open()

    def _choose_folder(self) -> None:
        if folder := ask_for_folder(self, self._bench.folder):
            self._outcome = ""
            self._bench.choose_folder(folder)

    def _stop(self) -> None:
        if self._controller:
            self._controller.stop()

    def _add_note(self) -> None:
        if self._controller and self.note.text().strip():
            self._controller.note(self.note.text().strip())
            self.note.clear()

    def _switch(self, element: int, opened: bool) -> None:
        if self._controller:
            self._controller.set_valves(element, opened=opened)

    def _ended(self, controller: Controller) -> None:
        if controller is not self._controller:
            return
        self._controller = None
        self._outcome = controller.reason + f" Saved as {controller.path}" * bool(
            controller.position
        )
        if controller.ending in (Ending.FAILED, Ending.ABORTED):
            tell(self, controller.reason)
        if self._queue and controller.ending == Ending.COMPLETED:
            self._queue.popleft()
            if self._queue and not (controller.setup.elements or controller.hardware):
                self.start()
        self._refresh()

    def _refresh(self) -> None:
        bench, running = self._bench, self._controller is not None
        if bench.setup is not self._setup and not running:
            self._show_setup(bench.setup)
        idle, hardware = not bench.busy, bench.setup.ni is not None
        allowed = bench.compiled and not bench.problem and (self.arm.isChecked() or not hardware)
        self.arm.setVisible(hardware)
        self.start_button.setEnabled(idle and allowed)
        number = f" {self._planned - len(self._queue) + 1} of {self._planned}"
        self.start_button.setText("Start" + number * bool(self._queue))
        self.series_button.setText("Cancel series" if self._queue else "Series…")
        for widget in (self.choice, self.arm, self.series_button, self.folder_button):
            widget.setEnabled(idle)
        for control in (self.stop_button, self.note, *self.valves):
            control.setEnabled(running)
        if running:
            self._show_progress()
            return
        refill = self._queue and self._outcome and bench.setup.elements
        parts = [
            f"The setup has a mistake: {bench.problem}." if bench.problem else "",
            "Refill the cylinders, and then start the next test." if refill else "",
            f"Next: {self._queue[0].name}." if self._queue else "",
            self._outcome or f"Sessions go to {bench.folder}",
        ]
        self.status.setText(" ".join(filter(None, parts)))
        self.status.setToolTip(tip(self.status.text()))

    def _show_setup(self, setup: Setup) -> None:
        self._setup, self._outcome = setup, ""
        self._queue.clear()
        self.arm.setChecked(False)
        self.choice.clear()
        own = (
            []
            if any(setup.model_dump() == each.model_dump() for each in self._presets)
            else [setup]
        )
        for each in (*own, *self._presets):
            edited = each is setup and own and any(each.name == one.name for one in self._presets)
            self.choice.addItem((each.name or "My setup") + " (edited)" * bool(edited), each)
        self.choice.setCurrentIndex(0 if own else self.choice.findText(setup.name))
        for old in self.valves:
            old.hide()
            old.deleteLater()
        self.valves = []
        for index, element in enumerate(setup.elements):
            few = len(setup.elements) < 4
            valve = QPushButton(f"{'Valves of storey' if few else 'S'} {element.storey}")
            valve.setCheckable(True)
            valve.setToolTip("Down is open. Closing the valves does not refill the cylinder.")
            valve.clicked[bool].connect(partial(self._switch, index))  # type: ignore[index]
            self._valve_row.addWidget(valve)
            self.valves.append(valve)
        self.monitor.show_setup(setup)
        self.clock.setText(f"0.0 / {setup.duration:g} s")

    def _show_progress(self) -> None:
        if not isinstance(run := self.monitor.run, Controller):
            return
        self.clock.setText(f"{run.position / run.setup.sample_rate:.1f} / {run.setup.duration:g} s")
        states = {event.element: event.kind == "open" for event in run.events if event.element}
        for number, valve in enumerate(self.valves, 1):
            valve.setChecked(states.get(number, False))
        if run is self._controller and run.phase in PHASES:
            self.status.setText(f"{PHASES[run.phase]} {run.path}")
