"""Opening a recording from the window. Another program's file goes by way of the column mapping."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from labapp.formats.guessing import Opened, open_for_mapping
from labapp.formats.importing import is_session, open_recording, to_recording
from labapp.formats.readers.several import SUFFIXES
from labapp.recording import Recording
from labapp.setups.setup import Setup
from ui.bench import Bench
from ui.dialogs.mapping import MappingDialog
from ui.jobs import JobBar
from ui.widgets import ask_to_open

KINDS = f"Recordings (*.h5 *{' *'.join(SUFFIXES)})"


def open_file(
    page: QWidget, jobs: JobBar, bench: Bench, path: Path, then: Callable[[Recording], object]
) -> None:
    """Read in the background, and call `then` with the recording unless that fails.

    The path may be a folder that has one file a sensor.
    """

    def opened(recording: Recording) -> None:
        bench.remember(path)
        then(recording)

    def ask(files: Opened) -> None:
        def convert(setup: Setup) -> None:
            jobs.run("Converting", lambda _: to_recording(files.sheet, setup, path), accept)

        def accept(recording: Recording) -> None:
            dialog.accept()
            opened(recording)

        def join() -> None:
            if more := ask_to_open(dialog, "Other sensors' files", path.parent, KINDS):
                jobs.run("Reading", lambda _: open_for_mapping(*files.paths, *more), joined)

        def joined(together: Opened) -> None:
            nonlocal files
            dialog.show_file(files := together)

        dialog = MappingDialog(page, files, bench.setup, convert)
        dialog.files_wanted.connect(join)
        dialog.rejected.connect(lambda: jobs.cancel())
        dialog.show()

    if is_session(path):
        jobs.run("Opening", lambda _: open_recording(path), opened)
    else:
        jobs.run("Reading", lambda _: open_for_mapping(path), ask)
