"""The methods side by side on one recording."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from drivers.rig import Floats
from estimators import METHODS, Damage, Finding
from estimators.model.calibrated import Calibrated
from estimators.model.changes import Change
from labapp.events import reference
from labapp.offline.batch import Stretch, fit_stretches
from labapp.offline.modes import Modes, measured_modes
from labapp.offline.replay import Replay
from labapp.recording import Recording
from labapp.results.calibration import CalibrationView
from labapp.results.doubts import WITHHELD
from labapp.results.follower import MethodState
from labapp.results.history import History
from labapp.setups.setup import Setup, used_settings
from labapp.tracking.analysis import Analysis
from labapp.tracking.worker import Sink

CONVERGED = 0.02
"""A method has converged once every storey stays this close to its value at the stage's end."""
MATCH = 3.0
"""Seconds after a valve opens within which damage to its storey counts as its detection."""


@dataclass(frozen=True)
class Stage:
    """A stretch of a test between valve events, in seconds, and its FE reference in N/m."""

    start: float
    stop: float
    reference: Floats
    model: Calibrated | None = None
    """The frame as the judge knew it at the end."""


@dataclass(frozen=True, kw_only=True)
class MethodResult:
    """What one method made of a recording. NaN stands for what the data cannot determine.

    Attributes:
        status: "ok", or else "cannot run", "failed" or "undetermined", with a `reason`.
        form: Whether it is a published form, or our improved one.
        settings: What a published form was run with.
        stiffness: The final estimate for each storey, in N/m.
        damping: Each storey's dashpot, in N s/m.
        frequencies: The natural frequencies of the calibrated model with that stiffness, in Hz.
        stages: One row for each of `Comparison.stages`: the stiffness at its end.
        convergence: Seconds until every storey stays within 2 % of the first stage's result.
        delays: For each valve event, the seconds until it was detected. NaN if it never was.
        false_detections: Damage that no valve event accounts for, or without valves, no finding.
        seconds: Processor time.
    """

    status: str
    reason: str
    form: str
    settings: Mapping[str, object]
    notes: tuple[str, ...]
    stiffness: Floats
    stiffness_sd: Floats
    frequencies: Floats
    damping: Floats
    damping_sd: Floats
    damage: tuple[Damage, ...]
    stages: Floats
    convergence: float
    delays: tuple[float, ...]
    false_detections: int
    seconds: float


@dataclass(frozen=True)
class Comparison:
    """Every chosen method's result for one recording, and the verdict in `damage`."""

    recording: Recording
    stages: tuple[Stage, ...]
    methods: dict[str, MethodResult]
    damage: tuple[Finding, ...]
    verdict: tuple[str, ...]
    """The same in sentences, or why there is none."""
    warnings: tuple[str, ...]
    history: History
    smallest_loss: Floats
    """The loss that is ruled out in each storey at the end. NaN where the data do not vouch."""
    remarks: tuple[str, ...]
    """What a reader of the verdict should know besides."""
    changes: tuple[Change, ...] = ()
    """Every one that stands: of a stiffness, a mass, a damper or a sensor."""
    calibration: CalibrationView | None = None
    model_at: Callable[[int], Calibrated | None] = lambda sample: None
    """The frame as the judge knew it at a sample."""

    @cached_property
    def batch(self) -> tuple[Stretch, ...]:
        """Each stretch between valve events and losses, fitted in one batch at first need."""
        valves = [stage.start for stage in self.stages[1:]]
        working = [name for name, result in self.methods.items() if result.status == "ok"]
        return fit_stretches(
            self.recording,
            valves,
            (*self.damage, *self.changes),
            self.history,
            working,
            self.model_at,
        )

    @cached_property
    def modes(self) -> Modes:
        """Those that were measured over the last stretch in which the frame did not change."""
        return self.modes_until(np.inf)

    def modes_until(self, seconds: float) -> Modes:
        """The same, of the stretches that begin before a time."""
        stretches = [each for each in self.batch if each.start < seconds]
        last = stretches[-1] if stretches else None
        model = self.model_at(round(last.stop * self.recording.rate)) if last else None
        frame = model.structure if model else self.recording.setup.stiffened()
        return measured_modes(self.recording, last, frame)

    def ran(self, *, unknown_input: bool) -> dict[str, MethodResult]:
        """The results of the methods of one kind that could run."""
        return {
            name: result
            for name, result in self.methods.items()
            if METHODS[name].unknown_input == unknown_input and result.status != "cannot run"
        }

    def as_dict(self) -> dict[str, Any]:
        """What ``labapp compare --json`` prints. NaN becomes None."""
        recording = self.recording
        values = {
            "recording": str(recording.path),
            "source": recording.source,
            "ended": recording.ended or None,
            "duration": recording.duration,
            "rate": recording.rate,
            "damage": [asdict(finding) for finding in self.damage],
            "changes": [change_as_dict(change, recording.setup) for change in self.changes],
            "calibration": self.calibration and self.calibration.as_dict(),
            "smallest_loss": self.smallest_loss,
            "modes": {key: getattr(self.modes, key) for key in ("frequencies", "damping_ratios")},
            "verdict": self.verdict,
            "remarks": self.remarks,
            "warnings": self.warnings,
            "stages": [
                {"start": e.start, "stop": e.stop, "reference": e.reference} for e in self.stages
            ],
            "batch": [
                {"start": each.start, "stop": each.stop} | asdict(each.fit) for each in self.batch
            ],
            "methods": {name: asdict(result) for name, result in self.methods.items()},
        }
        return dict(plain(values))


def compare(
    recording: Recording,
    methods: Sequence[str] | None = None,
    *,
    progress: Callable[[int], None] | None = None,
) -> Comparison:
    """Run the methods, by default the setup's, over a recording.

    `progress` is told the number of samples done, often. An exception from it cancels the work.
    """
    return analyse(recording.tracked_with(methods=methods) if methods else recording, (), progress)


def analyse(
    recording: Recording, sinks: Sequence[Sink], progress: Callable[[int], None] | None
) -> Comparison:
    """As `compare`, and every estimate also goes to the sinks."""
    replay = Replay(recording, sinks)
    try:
        while not replay.wait(0.05):
            if progress:
                progress(replay.analysis.done)
    finally:
        replay.cancel()
    if replay.error:
        raise replay.error
    return comparison_of(recording, replay.analysis)


def comparison_of(recording: Recording, analysis: Analysis) -> Comparison:
    """What an analysis that has been through a whole recording comes to."""
    starts, rows = reference(recording.setup, recording.events)
    edges = [0, *(start for start in starts[1:] if start < recording.length), recording.length]
    judge = analysis.judge
    stages = tuple(
        Stage(start / recording.rate, stop / recording.rate, row, judge.model(stop))
        for (start, stop), row in zip(pairwise(edges), rows, strict=False)
    )
    results = {
        name: _result(name, state, analysis, stages, edges[1:])
        for name, state in analysis.states.items()
    }
    faults = (f"At {time:.1f} s: {sentence}" for time, sentence in analysis.warnings())
    warnings = (*recording.warnings, *faults)
    return Comparison(
        recording=recording,
        stages=stages,
        methods=results,
        damage=tuple(analysis.verdict()),
        verdict=tuple(analysis.sentences()),
        warnings=warnings,
        history=analysis.history,
        smallest_loss=analysis.smallest_loss(),
        remarks=tuple(analysis.remarks()),
        changes=tuple(analysis.changes()),
        calibration=CalibrationView(recording.setup, judge.calibration)
        if judge.calibration
        else None,
        model_at=judge.model,
    )


def _result(
    name: str, state: MethodState, analysis: Analysis, stages: Sequence[Stage], ends: Sequence[int]
) -> MethodResult:
    history = analysis.history
    rows = np.array([history.before(name, end)[1:] for end in ends])
    rows[np.array(ends) > state.samples] = np.nan
    status, reason = state.status, state.reason
    if status == "ok" and np.isnan(rows[-1, 0]).all():
        status, reason = (
            "undetermined",
            f"{WITHHELD[state.condition]}. {analysis.frequencies()[:-1]}",
        )

    track, known = history.track(name, 0, ends[0]), np.isfinite(rows[0, 0])
    close = (np.abs(track.stiffness / rows[0, 0] - 1)[:, known] <= CONVERGED).all(axis=1)
    settled = track.time[len(close) - np.argmin([*close[::-1], False]) :]

    unmatched, delays = list(state.damage), []
    for before, stage in pairwise(stages):
        for storey in np.flatnonzero(stage.reference < before.reference) + 1:
            near = (
                d for d in unmatched if d.storey == storey and -1 < d.time - stage.start < MATCH
            )
            match = next(near, None)
            delays.append(match.detected - stage.start if match else np.nan)
            if match:
                unmatched.remove(match)
    if analysis.setup.elements == ():  # with no valves to go by, the verdict says what is true
        unmatched = [d for d in unmatched if not any(map(d.overlaps, analysis.verdict()))]
    return MethodResult(
        status=status,
        reason=reason,
        form=METHODS[name].form,
        settings=used_settings(analysis.setup, name),
        notes=state.notes,
        stiffness=rows[-1, 0],
        stiffness_sd=rows[-1, 1],
        frequencies=frequencies_with(
            analysis.setup, None if METHODS[name].published else stages[-1].model, rows[-1, 0]
        ),
        damping=rows[-1, 2],
        damping_sd=rows[-1, 3],
        damage=state.damage,
        stages=rows[:, 0],
        convergence=float(settled[0]) if len(settled) and known.any() else np.nan,
        delays=tuple(delays),
        false_detections=len(unmatched),
        seconds=state.seconds,
    )


def frequencies_with(
    setup: Setup, model: Calibrated | None, stiffness: Floats, coupling: Floats | None = None
) -> Floats:
    """Those of the calibrated frame, or else of the setup's, with these storeys. NaN if unknown."""
    if (
        setup.truss
        or not (stiffness > 0).all()
        or (coupling is not None and np.isnan(coupling).any())
    ):
        return np.full(setup.floors, np.nan)
    frame = model.structure if model else setup.stiffened()
    return (
        frame.with_stiffness(stiffness, coupling) if frame.beams else frame.matching(stiffness)
    ).frequencies()


def change_as_dict(change: Change, setup: Setup) -> dict[str, Any]:
    """A change for JSON, without the keys that do not apply to it."""
    place: dict[str, Any] = {}
    if isinstance(change.place, tuple):
        place["channel"] = setup.channels[setup.column(*change.place) or 0].name
    elif change.place:
        place["floor" if change.kind == "mass" or change.member == "beams" else "storey"] = (
            change.place
        )
    more = {
        "member": change.member,
        "delay": change.delay,
        "lowest_ratio": change.lowest,
        "alternatives": [
            change_as_dict(
                replace(each, time=change.time, duration=change.duration, detected=change.detected),
                setup,
            )
            for each in change.rivals
        ],
    }
    timing = {key: getattr(change, key) for key in ("time", "ratio", "duration", "detected")}
    return {"kind": change.kind, **place, **timing} | {k: v for k, v in more.items() if v}


def plain(value: Any) -> Any:
    """A value as JSON can hold it. NaN becomes None."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, float | np.floating):
        return float(value) if np.isfinite(value) else None
    return value
