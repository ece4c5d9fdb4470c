"""One self-contained HTML page about a recording."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from labapp.control.survey import Survey, evaluate
from labapp.errors import LabError
from labapp.files import refuse_input
from labapp.offline.assessment import Assessment, around_event, assess
from labapp.offline.comparison import Comparison
from labapp.offline.spectra import Stretch, around
from labapp.offline.traces import level_table, usual_columns
from labapp.offline.views import View
from labapp.recording import Recording
from labapp.reports.batch import batch_remarks, batch_tables
from labapp.reports.calibration import calibration_blocks
from labapp.reports.figures import assessment_figure, tracks_figure
from labapp.reports.level import level_blocks
from labapp.reports.loops import loop_blocks
from labapp.reports.modes import is_survey, mode_table, survey_sentences, survey_table
from labapp.reports.page import Block, Heading, save_blocks, save_page
from labapp.reports.tables import assessment_table, details, remarks, score_table, stiffness_tables
from labapp.reports.verdicts import change_tables, conclusions, qualifications, verdict_table
from labapp.reports.views import signals_figure, view_figure
from labapp.setups.files import setup_text


def save_report(
    comparison: Comparison, path: Path, progress: Callable[[float], None] = lambda share: None
) -> None:
    """Write the report. `progress` follows the one slow part, the probability of damage."""
    recording, setup = comparison.recording, comparison.recording.setup
    refuse_input(path, recording.path)
    if is_survey(recording):
        save_survey_report(recording, evaluate(recording), path)
        return
    groups = {"With the measured input": comparison.ran(unknown_input=False)}
    groups["Without the measured input"] = comparison.ran(unknown_input=True)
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
        details=details(setup),
        conclusions=conclusions(comparison),
        qualifications=qualifications(comparison),
        losses=[] if setup.truss else [verdict_table(comparison), *change_tables(comparison)],
        modes=mode_table(comparison),
        calibration=calibration_blocks(comparison.calibration),
        tracks={
            title: tracks_figure([comparison], list(names))
            for title, names in groups.items()
            if names
        },
        signals=_signals(recording, _stretches(comparison)),
        tables=[
            *stiffness_tables(comparison),
            *batch_tables(comparison),
            score_table([comparison]),
        ],
        remarks=[*remarks(comparison), *batch_remarks(comparison)],
        level=level_blocks(recording),
        loops=loop_blocks(recording),
        probability=_probability(comparison, progress),
        log=[event for event in recording.events if event.kind != "verdict"],
    )


def save_survey_report(recording: Recording, survey: Survey, path: Path) -> None:
    """Write a page about a survey."""
    refuse_input(path, recording.path)
    setup, origin = recording.setup, [recording.path.name, recording.source, recording.created]
    blocks: list[Block] = [" · ".join([*filter(None, origin), *details(setup)])]
    blocks += [*survey_sentences(survey), *recording.warnings, survey_table(survey, setup)]
    blocks += [each for each in calibration_blocks(survey.calibration) if each not in blocks]
    blocks += [f"Note: {event.text}" for event in recording.events if event.kind == "note"]
    save_blocks(setup.name, [*blocks, *_signals(recording, {"": (0, recording.length)})], path)


def save_assessment(assessment: Assessment, path: Path) -> None:
    """Write a page about an assessment alone."""
    save_blocks("Probability of damage", _blocks(assessment), path)


def _blocks(assessment: Assessment) -> list[Block]:
    return [*assessment.notes, assessment_table(assessment), assessment_figure(assessment)]


def _stretches(comparison: Comparison) -> dict[str, Stretch]:
    """Before the first valve event or damage, and after the last. With neither, all of it."""
    recording = comparison.recording
    times = [stage.start for stage in comparison.stages[1:]] or [d.time for d in comparison.damage]
    if not times:
        return {"": (0, recording.length)}
    first, last = (around(recording, round(t * recording.rate)) for t in (min(times), max(times)))
    return {"Before": first["Before"], "After": last["After"]}


def _signals(recording: Recording, stretches: dict[str, Stretch]) -> list[Block]:
    blocks: list[Block] = [Heading("Signals"), signals_figure(recording), level_table(recording)]
    columns, source = tuple(usual_columns(recording)), recording.setup.input_column
    for kind, title in (("PSD", "Power spectral density"), ("FRF", "Frequency response")):
        for attempt in (stretches, {"": (0, recording.length)}):  # one side may be too short
            with suppress(LabError):
                figure = view_figure(recording, View(kind, columns, attempt, source))
                blocks += [Heading(title), figure]
                break
    return blocks


def _probability(comparison: Comparison, progress: Callable[[float], None]) -> list[Block]:
    if len(comparison.stages) == 1 and not comparison.damage:
        return []
    try:
        spans = around_event(comparison.recording, found=comparison.damage)
        return _blocks(assess(*spans, progress=progress))
    except LabError as error:
        return [str(error)]
