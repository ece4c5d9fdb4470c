"""Opening a recording from the window. Another program's file goes by way of the column mapping."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from labapp.formats.importing import is_session, open_recording, read_sheet, to_recording
from labapp.formats.sheet import Sheet
from labapp.recording import Recording
from labapp.setups.setup import Setup
from ui.bench import Bench
from ui.dialogs.mapping import MappingDialog
from ui.jobs import JobBar

KINDS = "Recordings (*.h5 *.csv *.tsv *.txt *.dat *.xlsx *.tdms *.lvm *.uff *.unv *.mat *.at2)"


def open_file(
    page: QWidget, jobs: JobBar, bench: Bench, path: Path, then: Callable[[Recording], object]
) -> None:
    """Read in the background, and call `then` with the recording unless that fails."""

    def opened(recording: Recording) -> None:
        bench.remember(path)
        then(recording)

    def ask(sheet: Sheet) -> None:
        def convert(setup: Setup) -> None:
            jobs.run("Converting", lambda _: to_recording(sheet, setup, path), accept)

        def accept(recording: Recording) -> None:
            dialog.accept()
            opened(recording)

        dialog = MappingDialog(page, path, sheet, bench.setup, convert)
        dialog.rejected.connect(lambda: jobs.cancel())
        dialog.show()

    if is_session(path):
        jobs.run("Opening", lambda _: open_recording(path), opened)
    else:
        jobs.run("Reading", lambda _: read_sheet(path), ask)
