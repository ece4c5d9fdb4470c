"""What the commands that open a recording share."""

import sys
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

from labapp.cli.terminal import compile_with_progress, listed, print_table, progress_bar, warn
from labapp.formats.exporting import tracks_file
from labapp.formats.importing import open_recording
from labapp.formats.understood import understood
from labapp.offline.comparison import Comparison, analyse
from labapp.recording import Recording
from labapp.results.baseline import named_baseline


def open_tracked(
    path: Path, setup: str | None, methods: str | None, baseline: Path | None = None
) -> Recording:
    """A recording, to be analysed with the methods and the baseline that the command line names."""
    recording = open_recording(path, setup)
    if baseline:
        recording = recording.tracked_with(baseline=str(baseline.absolute()))
        named_baseline(recording.setup)  # what cannot be one is a mistake here, and no warning
    if methods is None:
        return recording
    return recording.tracked_with(methods=listed("--methods", methods.lower()))


def compared(recording: Recording, tracks: Path | None = None) -> Comparison:
    """Run its methods under a progress bar, and print the warnings."""
    with ExitStack() as stack:
        sinks = [stack.enter_context(tracks_file(recording, tracks))] if tracks else []
        compile_with_progress(recording.setup.methods)
        advance = stack.enter_context(progress_bar(recording.path.name, recording.length))
        comparison = analyse(recording, sinks, advance)
    for warning in comparison.warnings:
        warn(f"{recording.path.name}: {warning}")
    return comparison


def print_understood(recording: Recording, *, aside: bool = False) -> None:
    """Print the table, if it has one. `aside` keeps it out of output that a script reads."""
    if table := understood(recording):
        with redirect_stdout(sys.stderr if aside else sys.stdout):
            print_table(table)
