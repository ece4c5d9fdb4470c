"""The one piece that decides whether a frame has changed, live and offline alike."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Flags, Floats
from estimators.damage import wording
from estimators.damage.findings import Finding
from estimators.damage.inquiry import Inquiry, Learnt
from estimators.fitting.calibration import Calibration
from estimators.methods.cues import Cue, Cues, Recalibration, Sweep
from estimators.methods.method import CannotRunError
from estimators.methods.registry import prepare
from estimators.model.calibrated import Calibrated, calibrates
from estimators.model.changes import Change, settled
from estimators.model.structure import Sensor, Sensors, Structure, describe
from estimators.signals.faults import Fault

USELESS_ABOVE = 0.6
"""To rule out only a larger loss than this says nothing."""


class Blind(NamedTuple):
    """From a sample on the signals are known to be wrong, for a reason that ends a sentence."""

    since: int
    reason: str


@dataclass(frozen=True)
class Verdict:
    """What can be said of a frame.

    Attributes:
        findings: The storeys' losses that stand, in order of time.
        smallest_loss: The share of its stiffness that each storey, as it was last measured, has
            surely not lost. NaN for one that the samples do not vouch for.
        sentences: The changes, or how large a loss is ruled out, or why nothing can be said.
        remarks: What else its reader should know.
        changes: Every change that stands, of whatever kind, in order of time.
    """

    findings: tuple[Finding, ...]
    smallest_loss: Floats
    sentences: tuple[str, ...]
    remarks: tuple[str, ...] = ()
    changes: tuple[Change, ...] = ()


class Judge:
    """Judges a frame against its own sound behaviour. It is told nothing of any valves.

    One thread may call `process` while others ask for the `verdict`.

    Args:
        baseline: From `learnt` of a judge that had the same structure and sensors. By default the
            first seconds of shaking are taken to be sound.

    Attributes:
        covered: The storeys that it can judge with these sensors.
    """

    def __init__(
        self, structure: Structure, sensors: Sensors, baseline: Learnt | None = None
    ) -> None:
        sensors.check(structure)
        self._structure, self._sensors = structure, sensors
        self._inquiry = inquiry = Inquiry(structure, sensors, baseline or Learnt())
        self.covered: Flags = inquiry.monitor.covered | _fitted_storeys(structure, sensors)
        self._samples, self._states = [0], [inquiry.state]
        self._models: list[tuple[int, Calibrated]] = []
        self._count, self._waiting = 0, np.zeros((0, 0))

    def process(
        self,
        acceleration: ArrayLike,
        input: ArrayLike | None = None,
        displacement: ArrayLike | None = None,
    ) -> Cues:
        """Take the next samples, as a `Tracker` does. Returns what its `cue` should be told.

        The input may also come as further columns of `acceleration`. The displacements are only
        calibrated. Nothing depends on how a record is cut into blocks.
        """
        inquiry, block = self._inquiry, self._sensors.columns(self._structure, acceleration, input)
        channels, count, step = block.shape[1], self._count + len(block), inquiry.monitor.step
        if self._sensors.displacement_measured and displacement is not None:
            block = np.column_stack([block, np.asarray(displacement, dtype=float)])
        block = np.concatenate([self._waiting, block]) if self._waiting.size else block
        whole, cues = len(block) - len(block) % step, list[Cue | Recalibration | Sweep]()
        self._waiting = block[whole:].copy()
        for rows in block[: whole * self.covered.any()].reshape(-1, step, block.shape[1]):
            cues += inquiry.process(rows[:, :channels], rows[:, channels:])
            now, model = inquiry.calibrator.recent.end, inquiry.calibrator.model
            if inquiry.state is not self._states[-1]:
                self._states.append(inquiry.state)
                self._samples.append(now)
            if model and not (self._models and self._models[-1][1] is model):
                self._models.append((now, model))
        self._count = count
        return cues

    @property
    def calibration(self) -> Calibration | None:
        """The fit of the model to the sound frame, if there is one yet."""
        return self._inquiry.calibrator.calibration

    def model(self, until: int | None = None) -> Calibrated | None:
        """The frame as it was known after so many samples, or as it was first known after them."""
        earlier = [model for at, model in self._models if until is None or at <= until]
        return earlier[-1] if earlier else next((model for _, model in self._models), None)

    def mistakes(self) -> list[Fault]:
        """Those in the wiring or the setup that the calibration had to correct."""
        return list(self._inquiry.calibrator.mistakes)

    def learnt(self) -> Learnt | None:
        """The frame as it was at the start of this record. None if it was not shaken enough."""
        learnt = Learnt(self._inquiry.monitor.learnt(), self._inquiry.calibrator.whole(self._count))
        return learnt if learnt.baseline or learnt.calibration else None

    def verdict(
        self,
        witnesses: Sequence[object] = (),
        until: int | None = None,
        blind: Blind | None = None,
        *,
        name: Callable[[Sensor], str] = describe,
    ) -> Verdict:
        """What was known after so many samples, by default after all.

        Args:
            witnesses: Ignored. The methods have no say.
            name: What to call a sensor.
        """
        now, rate = self._count if until is None else min(until, self._count), self._sensors.rate
        last = min(blind.since, now) if blind else now
        state = self._states[bisect_right(self._samples, max(last, 0)) - 1]
        standing, withdrawn = settled(state.changes)
        losses = [loss for change in standing for loss in change.losses()]
        findings = tuple(Finding(**asdict(loss), methods=(), voters=0) for loss in losses)

        why = blind.reason if blind else wording.fault(state.faulty, name) if state.faulty else ""
        vouched = self.covered & (state.ruled_out <= USELESS_ABOVE) & (not why)
        smallest = np.where(vouched, state.ruled_out, np.nan)
        reasons = [why or wording.reason(state.lacking, covered=each) for each in self.covered]
        span = wording.span(state.since / rate, state.measured / rate, now / rate)
        sentences, remarks = wording.sentences(standing, smallest, reasons, span, name)
        remarks += [wording.withdrawn(each, name) for each in withdrawn][-3:]
        return Verdict(findings, smallest, tuple(sentences), tuple(remarks), tuple(standing))


def _fitted_storeys(structure: Structure, sensors: Sensors) -> Flags:
    """Those whose stiffness a fit of the model can determine."""
    known = all(each.measured for each in sensors.inputs)
    try:
        if calibrates(structure, sensors):
            return prepare("aekf" if known else "aekf-ui", structure, sensors).determined
    except CannotRunError:
        pass
    return np.zeros(structure.floors, dtype=bool)
