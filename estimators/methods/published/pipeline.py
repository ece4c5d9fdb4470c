"""The way of a sample through a published form.

The recursion gets the samples that an improved form gets: the sensors' readings less their offsets.
Nothing here acts on its state. It is only watched, so that a failure is said and not shown.
"""

import numpy as np

from estimators.arrays import Floats
from estimators.methods.estimates import Estimates
from estimators.methods.plan import Plan
from estimators.methods.published.changes import Changes
from estimators.methods.published.equation import Equation
from estimators.methods.published.recursion import PaperRecursion, Result, Sample, Values
from estimators.methods.settings import Used
from estimators.model.changes import Damage
from estimators.signals.conditioning import Conditioner
from estimators.signals.faults import CONDITIONS, Fault

POOR_FIT = 0.2
"""The share of the measurements' power, left in the innovations, above which nothing is shown."""
DIVERGED = 1e6
"""The same share, above which the recursion has diverged."""
FIT_CYCLES = 6
"""Of the first mode, over which that share is averaged."""
NOT_CONVERGED = (
    "It has not converged: its innovations hold much of the measurements' power. An initial "
    "stiffness nearer the truth may help."
)
UNSURE = "With these P₀, Q and R, its own standard deviation is larger than its estimate."
NO_REPORTS = "It reports no damage, since only ΛPΛ marks a change. Read its track."


def values_of(used: Used, floors: int) -> Values:
    """The settings as a recursion takes them."""
    numbers = (np.array(used.get(key, np.zeros(floors))) for key in Values._fields[2:])
    return Values(bool(used.get("adaptive")), bool(used.get("state_update")), *numbers)


class PaperPipeline:
    """A `Pipeline` around a `PaperRecursion`.

    The standard deviations are the recursion's own. They are NaN until the frame has been shaken,
    and while the fit is poor.
    """

    def __init__(self, plan: Plan) -> None:
        frame = Equation(plan.structure, plan.sensors, unknown_input=plan.method.unknown_input)
        self._recursion: PaperRecursion = plan.recursion(frame, values_of(plan.used, frame.n))
        self._frame, self._condition = frame, Conditioner(plan.model, 0)
        self._changes = Changes(frame.dt)
        self._mask = np.where(np.tile(plan.determined, 2), 1.0, np.nan)
        self._span = FIT_CYCLES * plan.sensors.rate / plan.structure.frequencies()[0]
        self._poor_fit = 1.0 if plan.sensors.ambient else POOR_FIT  # no one predicts the wind
        self._recent = np.zeros((2, 2 * frame.n + 1))
        self._count, self._judged, self._powers = 0, 0, np.zeros(2)
        start = self._recursion.values.theta
        self._result = Result(start, np.nan * start, *np.zeros((3, 0)))

    def process(self, block: Floats) -> Estimates:
        data, n = self._condition(block), self._frame.n
        theta, variance = np.zeros((2, len(block), 2 * n))
        force, condition = np.full(len(block), np.nan), np.zeros(len(block), dtype=np.uint8)
        gaps = (data.bad_for > 0) & ~data.signal.any(axis=1)
        for t, sample in enumerate(self._samples(np.where(gaps[:, None], np.nan, data.signal))):
            shaken, faulty = data.level[t] > 0, data.bad_for[t] > 0
            if sample is not None:
                self._step(sample, judge=shaken or faulty)
                force[t] = self._result.f_star[0] if self._result.f_star.size else np.nan
            theta[t], variance[t] = self._mask * self._result.theta, self._mask * self._variance()
            if self._recursion.values.adaptive:
                stiffness = np.where(np.isnan(variance[t]), np.nan, theta[t])[n:]
                time = self._count * self._frame.dt
                self._changes.add(time, stiffness, inflated=self._recursion.inflated)
            state = "poor fit" if self._poor else "tracking" if shaken else "not shaken"
            condition[t] = CONDITIONS.index("faulty data" if faulty else state)
            self._count += 1
        sd = np.sqrt(variance)
        return Estimates(theta[:, n:], sd[:, n:], theta[:, :n], sd[:, :n], force, condition)

    @property
    def notes(self) -> tuple[str, ...]:
        notes = list(self._recursion.remarks())
        if self._poor:
            notes.append(NOT_CONVERGED)
        elif np.all((self._variance() > self._result.theta**2)[self._frame.n :]):
            notes.append(UNSURE)
        if not self._recursion.values.adaptive:
            notes.append(NO_REPORTS)
        return tuple(notes)

    @property
    def damage(self) -> list[Damage]:
        return self._changes.damage

    @property
    def faults(self) -> list[Fault]:
        """None: a published form's failure says nothing about the sensors."""
        return []

    def _samples(self, signal: Floats) -> list[Sample | None]:
        """None in a gap. With displacement all is a sample late, for its central difference."""
        n, inputs = self._frame.n, self._frame.eta.shape[1]
        motion = signal[:, :0]
        if signal.shape[1] > n + 1:
            rows = np.vstack([self._recent, signal])
            signal, x, self._recent = rows[1:-1], rows[:, n + 1 :], rows[-2:]
            motion = np.hstack([x[1:-1], (x[2:] - x[:-2]) / (2 * self._frame.dt)])
        whole = np.isfinite(np.hstack([signal, motion])).all(axis=1)
        samples = map(Sample, signal[:, :n], signal[:, n : n + inputs], motion)
        return [sample if good else None for sample, good in zip(samples, whole, strict=True)]

    def _step(self, sample: Sample, *, judge: bool) -> None:
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                self._result = result = self._recursion.step(sample)
        except (FloatingPointError, np.linalg.LinAlgError):
            raise self._diverged() from None
        if judge:
            self._judged += 1
            powers = result.innovation @ result.innovation, result.y @ result.y
            self._powers += (powers - self._powers) / min(self._judged, self._span)
        exploded = not self._powers[0] <= DIVERGED * self._powers[1]
        if exploded or not np.all(result.variance[self._frame.n :] >= 0):
            raise self._diverged()

    def _diverged(self) -> FloatingPointError:
        return FloatingPointError(f"the recursion diverged at {self._count * self._frame.dt:.1f} s")

    @property
    def _poor(self) -> bool:
        return bool(self._powers[0] > self._poor_fit * self._powers[1])

    def _variance(self) -> Floats:
        variance = self._result.variance
        if self._poor or self._judged < self._span:
            return np.nan * variance
        if not self._recursion.has_noise_variance:
            freedom = len(self._result.y) - len(self._result.f_star)
            variance = variance * self._powers[0] / freedom
        return np.where(variance >= 0, variance, np.nan)
