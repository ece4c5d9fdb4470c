"""The person at the terminal during a test: arming, typed commands, and the log as it grows."""

import queue
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from labapp.cli.terminal import compile_with_progress, print_table, progress_bar, warn
from labapp.control.controller import Controller
from labapp.control.meters import SECONDS, meter_table, readings
from labapp.control.quitting import on_quit_signals
from labapp.control.rigs import rig_in_words
from labapp.errors import LabError
from labapp.files import refuse_existing
from labapp.setups.setup import Setup

COMMANDS = (
    "up [dB], down [dB], hold, resume, extend [seconds], open N, close N (N is the stiffness "
    "element), note TEXT, meters, tap, stop"
)


class Operator:
    """Only if `interactive` is the terminal read while the rig is in use.

    A job in the background is suspended when it reads, and would leave the shaker to itself.
    """

    def __init__(
        self, fast: bool, armed: bool, interactive: bool = False, notes: Sequence[str] = ()
    ) -> None:
        self.fast, self._armed, self._interactive, self._notes = fast, armed, interactive, notes
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, name="keyboard", daemon=True)

    @property
    def present(self) -> bool:
        """Whether there is someone to ask."""
        return bool(sys.stdin and (self._interactive or sys.stdin.isatty()))

    def answer(self, question: str) -> str | None:
        """The next line that is typed. None if there is nobody to ask."""
        if not self.present:
            return None
        print(question, file=sys.stderr)
        if not self._interactive:
            line = sys.stdin.readline()
            return line.strip() if line else None
        self._listen()
        while self._reader.is_alive() or not self._lines.empty():
            if not self._lines.empty():
                return self._lines.get()
            time.sleep(0.05)  # Ctrl-C cannot interrupt a wait on a queue in Windows
        return None

    def conduct(self, setup: Setup, path: Path, *, shaking: bool = True) -> Controller:
        """Arm, run and follow one test, to the close of its session."""
        refuse_existing(path)
        if setup.ni and self.fast:
            raise LabError("--fast is for the simulated rig, and this setup drives hardware.")
        armed = self._armed or self._arm(setup, shaking)
        controller = Controller(setup, path, fast=self.fast, armed=armed, shaking=shaking)
        for note in self._notes:
            controller.note(note)
        compile_with_progress(setup.methods)
        print(f"Recording to {path} ({rig_in_words(setup)})", file=sys.stderr)
        if self._interactive:
            print(f"Type a command and press Enter: {COMMANDS}.", file=sys.stderr)
            self._listen()
        with on_quit_signals(controller.abandon):
            controller.start()
            try:
                self._follow(controller)
            except BaseException:
                controller.abandon("an error in the terminal")
                controller.wait()
                raise
        return controller

    def _arm(self, setup: Setup, shaking: bool) -> bool:
        if not setup.ni:
            return False
        what = f"The shaker on {setup.ni.output} will move" if shaking else "The valves can move"
        if (answer := self.answer(f"{what}. Type 'arm' to go on:")) is None:
            raise LabError("This setup drives real hardware. Add --arm once it is safe to shake.")
        return answer.lower() == "arm"

    def _follow(self, controller: Controller) -> None:
        rate, shown, metered, ended = controller.setup.sample_rate, 0, 0, False
        quiet = self._interactive or not controller.shaking  # a bar would be drawn over the text
        with progress_bar(controller.setup.name, 1, hidden=quiet) as advance:
            while not ended:
                ended = controller.wait(0.1)
                advance(controller.analysis.done / controller.length if controller.analysis else 0)
                while not self._lines.empty() and controller.phase == "running":
                    obey(controller, self._lines.get())
                events = controller.events[shown:]
                shown += len(events)
                for event in (event for event in events if event.kind != "end"):
                    prefix = "Warning: " * (event.kind == "warning")
                    print(f"{prefix}At {event.sample / rate:.2f} s: {event.text}", file=sys.stderr)
                due = ended or controller.position - metered >= SECONDS * rate
                if due and not (controller.shaking or self._interactive):
                    metered = controller.position
                    obey(controller, "meters")

    def _listen(self) -> None:
        if sys.stdin and self._reader.ident is None:
            self._reader.start()

    def _read(self) -> None:
        """Unbuffered, for Python cannot exit while a thread holds the buffer's lock."""
        raw = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
        while line := raw.readline():
            self._lines.put(line.decode(sys.stdin.encoding, errors="replace").strip())


def obey(controller: Controller, line: str) -> None:
    """Carry out one typed command. A mistake in it gets a warning, and the test goes on."""
    word, _, rest = line.partition(" ")
    try:
        match word.lower(), rest.strip():
            case "", _:
                pass
            case "up", size:
                controller.change_level(abs(_number(size or "1")))
            case "down", size:
                controller.change_level(-abs(_number(size or "1")))
            case ("hold" | "resume") as which, "":
                controller.hold(held=which == "hold")
            case "extend", seconds:
                controller.extend(_number(seconds or "10"))
            case ("open" | "close") as which, element if element.isdecimal():
                controller.set_valves(int(element) - 1, opened=which == "open")
            case "note", text if text:
                controller.note(text)
            case "meters", "":
                now, limits = controller.recording, (controller.ranges, controller.guard.overloaded)
                print_table(meter_table(readings(now, now.length, *limits), now.duration))
            case "tap", "":
                controller.tap()
            case "stop", "":
                controller.stop()
            case _:
                warn(f"{line!r} is no command. They are: {COMMANDS}.")
    except LabError as error:
        warn(str(error))


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise LabError(f"{text!r} is not a number.") from None
