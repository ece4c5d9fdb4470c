"""``labapp import`` and ``export``."""

from collections.abc import Sequence
from pathlib import Path

from labapp.cli.analysing import open_tracked
from labapp.cli.terminal import progress_bar, warn
from labapp.cli.understood import print_understood
from labapp.errors import LabError
from labapp.files import refuse_existing, refuse_input
from labapp.formats.exporting import export, save_session
from labapp.formats.importing import is_session, open_recording
from labapp.offline.exporting import export_estimates


def import_files(paths: Sequence[Path], setup: str | None, out: Path) -> None:
    """Make one session of the files, and print where it is."""
    if is_session(paths[0]):
        open_recording(paths[0])
        raise LabError(f"{paths[0]} is a session already.")
    refuse_existing(out)
    recording = open_recording(paths, setup)
    with progress_bar(out.name, recording.length) as advance:
        save_session(recording, out, advance)
    print_understood(recording, aside=True)
    for warning in recording.warnings:
        warn(warning)
    print(out)


def export_file(
    path: Path, setup: str | None, methods: str | None, out: Path, *, estimates: bool
) -> None:
    """Export, and print where to."""
    refuse_input(out, setup)
    recording = open_tracked(path, setup, methods)
    with progress_bar(out.name, recording.length) as advance:
        (export_estimates if estimates else export)(recording, out, progress=advance)
    for warning in recording.warnings:
        warn(warning)
    print(out)
