"""Give each storey's probability of damage, across an event or between two recordings."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from labapp.cli.options import (
    File,
    ForFile,
    Json,
)
from labapp.cli.recordings import compared, open_tracked
from labapp.cli.terminal import (
    compile_with_progress,
    print_json,
    print_table,
    progress_bar,
    warn,
)
from labapp.errors import LabError
from labapp.files import refuse_input
from labapp.offline.assessment import Span, around_event, assess, usual_method
from labapp.offline.comparison import plain
from labapp.reports.tables import assessment_table
from labapp.setups.files import revised


def command(
    recording: File,
    damaged: Annotated[
        Path | None, Argument(metavar="[LATER]", help="A later recording of the same structure.")
    ] = None,
    at: Annotated[
        float | None, Option(metavar="SECONDS", help="The event. By default the valves', or found.")
    ] = None,
    method: Annotated[str | None, Option(metavar="NAME", help="By default aekf.")] = None,
    mass: Annotated[
        float | None, Option(metavar="SHARE", help="Scatter of the mass, such as 0.03.")
    ] = None,
    damping: Annotated[
        float | None, Option(metavar="SHARE", help="Scatter of the damping ratios.")
    ] = None,
    setup: ForFile = None,
    as_json: Json = False,
    out: Annotated[Path | None, Option(metavar="FILE.html", help="A page with plots.")] = None,
) -> None:
    """``labapp assess``."""
    paths, uncertainty = (
        list(filter(None, [recording, damaged])),
        {"mass": mass, "damping": damping},
    )
    if at is not None and len(paths) > 1:
        raise LabError("--at is for an event within one recording.")
    if method and "," in method:
        raise LabError("--method takes one method.")
    if out:
        refuse_input(out, *paths, setup)
    recordings = [open_tracked(path, setup, method) for path in paths]
    first, method = recordings[0], usual_method(*(each.setup for each in recordings))
    given = {key: value for key, value in uncertainty.items() if value is not None}
    doubt = revised(first.setup, uncertainty=given).uncertainty
    compile_with_progress([method])
    if len(recordings) > 1:
        spans = Span.whole(first), Span.whole(recordings[1])
    else:
        told = at is not None or any(event.kind == "open" for event in first.events)
        spans = around_event(first, at, () if told else compared(first).damage)
    with progress_bar("Assessing", 1) as advance:
        assessment = assess(*spans, method, doubt, advance)
    for warning in (warning for each in recordings for warning in each.warnings):
        warn(warning)
    if out:
        from labapp.reports.report import save_assessment

        save_assessment(assessment, out)
    if as_json:
        print_json(plain({"method": method, **assessment.as_dict()}))
    else:
        print(*assessment.notes, "", sep="\n")
        print_table(assessment_table(assessment))
