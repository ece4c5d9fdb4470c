"""``labapp compare``, ``assess`` and ``report``."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from labapp.cli.terminal import (
    compile_with_progress,
    listed,
    print_json,
    print_table,
    progress_bar,
    warn,
)
from labapp.cli.understood import print_understood
from labapp.errors import LabError
from labapp.files import refuse_input
from labapp.formats.exporting import tracks_file
from labapp.formats.importing import open_recording
from labapp.offline.assessment import Span, around_event, assess, usual_method
from labapp.offline.comparison import Comparison, analyse, plain
from labapp.recording import Recording
from labapp.reports.batch import batch_remarks, batch_tables
from labapp.reports.tables import assessment_table, remarks, score_table, stiffness_tables
from labapp.reports.verdicts import conclusions
from labapp.setups.files import revised
from labapp.tracking.baseline import named_baseline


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


def _compare(recording: Recording, tracks: Path | None = None) -> Comparison:
    with ExitStack() as stack:
        sinks = [stack.enter_context(tracks_file(recording, tracks))] if tracks else []
        compile_with_progress(recording.setup.methods)
        advance = stack.enter_context(progress_bar(recording.path.name, recording.length))
        comparison = analyse(recording, sinks, advance)
    for warning in comparison.warnings:
        warn(f"{recording.path.name}: {warning}")
    return comparison


def print_comparisons(
    paths: Sequence[Path],
    setup: str | None,
    methods: str | None,
    *,
    as_json: bool,
    tracks: Path | None,
    baseline: Path | None = None,
) -> None:
    """Compare on each recording. JSON is an object for one recording, and a list for several."""
    if tracks and len(paths) > 1:
        raise LabError("--tracks takes one recording at a time.")
    if tracks:
        refuse_input(tracks, setup, baseline)
    recordings = [open_tracked(path, setup, methods, baseline) for path in paths]
    comparisons = [_compare(each, tracks) for each in recordings]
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


def print_assessment(
    paths: Sequence[Path],
    setup: str | None,
    method: str | None,
    uncertainty: dict[str, float | None],
    *,
    at: float | None,
    as_json: bool,
    out: Path | None,
) -> None:
    """Assess two recordings, or the two sides of an event in one."""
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
        spans = around_event(first, at, () if told else _compare(first).damage)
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


def write_report(
    paths: Sequence[Path],
    setup: str | None,
    methods: str | None,
    out: Path,
    baseline: Path | None = None,
) -> None:
    """Write the HTML report, and print where it is."""
    from labapp.reports.report import save_report
    from labapp.reports.series import save_series_report

    refuse_input(out, *paths, setup, baseline)
    comparisons = (_compare(open_tracked(path, setup, methods, baseline)) for path in paths)
    if len(paths) > 1:
        save_series_report(comparisons, out)
    else:
        save_report(next(comparisons), out)
    print(out)
