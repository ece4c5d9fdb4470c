"""Write a report, as one HTML file."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from labapp.cli.options import (
    Baseline,
    ForFile,
    Methods,
)
from labapp.cli.recordings import compared, open_tracked
from labapp.files import refuse_input
from labapp.reports.report import save_report
from labapp.reports.series import save_series_report


def command(
    paths: Annotated[
        list[Path], Argument(metavar="RECORDING...", help="One, or several such as a series.")
    ],
    out: Annotated[Path, Option(metavar="FILE.html", help="The report.")],
    setup: ForFile = None,
    methods: Methods = None,
    baseline: Baseline = None,
) -> None:
    """``labapp report``."""

    refuse_input(out, *paths, setup, baseline)
    comparisons = (compared(open_tracked(path, setup, methods, baseline)) for path in paths)
    if len(paths) > 1:
        save_series_report(comparisons, out)
    else:
        save_report(next(comparisons), out)
    print(out)
