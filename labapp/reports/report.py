"""One self-contained HTML page about a recording."""

from collections.abc import Callable
from pathlib import Path

from labapp.errors import LabError
from labapp.files import refuse_input
from labapp.offline.assessment import Assessment, around_event, assess
from labapp.offline.comparison import Comparison
from labapp.reports.figures import assessment_figure, signals_figure, tracks_figure
from labapp.reports.page import Block, save_blocks, save_page
from labapp.reports.tables import assessment_table, remarks, score_table, stiffness_tables
from labapp.setups.files import setup_text


def save_report(
    comparison: Comparison, path: Path, progress: Callable[[float], None] = lambda share: None
) -> None:
    """Write the report. `progress` follows the one slow part, the probability of damage."""
    recording, setup = comparison.recording, comparison.recording.setup
    refuse_input(path, recording.path)
    groups = {"With the measured input": comparison.ran(unknown_input=False)}
    groups["Without it"] = comparison.ran(unknown_input=True)
    if setup.excitation.kind == "ambient":
        groups = {"Under ambient excitation": groups["With the measured input"]}
    save_page(
        "report.html",
        path,
        title=setup.name or recording.path.name,
        comparison=comparison,
        recording=recording,
        setup=setup,
        setup_text=setup_text(setup),
        frequencies=setup.stiffened().frequencies(),
        tracks={
            title: tracks_figure([comparison], list(names))
            for title, names in groups.items()
            if names
        },
        signals=signals_figure(recording),
        tables=[*stiffness_tables(comparison), score_table([comparison])],
        remarks=remarks(comparison),
        probability=_probability(comparison, progress),
        log=[event for event in recording.events if event.kind != "verdict"],
    )


def save_assessment(assessment: Assessment, path: Path) -> None:
    """Write a page about an assessment alone."""
    save_blocks("Probability of damage", _blocks(assessment), path)


def _blocks(assessment: Assessment) -> list[Block]:
    return [*assessment.notes, assessment_table(assessment), assessment_figure(assessment)]


def _probability(comparison: Comparison, progress: Callable[[float], None]) -> list[Block]:
    if len(comparison.stages) == 1 and not comparison.damage:
        return []
    try:
        spans = around_event(comparison.recording, found=comparison.damage)
        return _blocks(assess(*spans, progress=progress))
    except LabError as error:
        return [str(error)]
