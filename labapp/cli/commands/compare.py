"""Run the methods on recordings, and print their results side by side."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from labapp.cli.options import (
    Baseline,
    ForFile,
    Json,
    Methods,
)
from labapp.cli.recordings import compared, open_tracked, print_understood
from labapp.cli.terminal import (
    print_json,
    print_table,
)
from labapp.errors import LabError
from labapp.files import refuse_input
from labapp.reports.batch import batch_remarks, batch_tables
from labapp.reports.tables import remarks, score_table, stiffness_tables
from labapp.reports.verdicts import conclusions


def command(
    paths: Annotated[
        list[Path], Argument(metavar="RECORDING...", help="Sessions, or other programs' files.")
    ],
    setup: ForFile = None,
    methods: Methods = None,
    as_json: Json = False,
    tracks: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Write every online estimate.")
    ] = None,
    baseline: Baseline = None,
) -> None:
    """``labapp compare``."""
    if tracks and len(paths) > 1:
        raise LabError("--tracks takes one recording at a time.")
    if tracks:
        refuse_input(tracks, setup, baseline)
    recordings = [open_tracked(path, setup, methods, baseline) for path in paths]
    comparisons = [compared(each, tracks) for each in recordings]
    if as_json:
        for comparison in comparisons:
            print_understood(comparison.recording, aside=True)
        results = [comparison.as_dict() for comparison in comparisons]
        print_json(results if len(results) > 1 else results[0])
        return
    for comparison in comparisons:
        recording = comparison.recording
        print(f"{recording.path}: {recording.source}, {recording.duration:.1f} s", end=" ")
        print(f"at {recording.rate:g} Hz\n")
        print(*conclusions(comparison), *comparison.remarks, "", sep="\n")
        print_understood(recording)
        for table in (*stiffness_tables(comparison), *batch_tables(comparison)):
            print_table(table)
        if len(comparisons) == 1:
            print_table(score_table(comparisons))
        model = comparison.calibration.sentences if comparison.calibration else []
        print(*remarks(comparison), *batch_remarks(comparison), *model, sep="\n")
        print(end="\n" * (len(comparisons) > 1))
    if len(comparisons) > 1:
        print_table(score_table(comparisons))
