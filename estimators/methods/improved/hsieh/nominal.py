"""What the filters of Hsieh, Liaw and Lin (2013) share: section 3's model of damage.

The model stays that of the *nominal* frame. Damage d is an unknown input to it, through matrices
that hold the estimated drifts (13). Here θ − nominal stands for d, which only scales it.
"""

from typing import Self

from estimators.arrays import Floats
from estimators.jit import step
from estimators.methods.improved.shared.dynamics import Step, carry_over, integrate, observe, renew
from estimators.methods.improved.shared.motion import MOST_REMAINDER
from estimators.methods.recursion import Recursion, Samples
from estimators.model.system import Model

TYPICAL_CHANGE = 0.3
"""A step is linear in d. What that leaves out for a d of this size goes into the band."""


class Nominal(Recursion):
    """A recursion that measures damage from its first guess, or from a restart's."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.nominal = model.guess.copy()
        self.bias[:] = (TYPICAL_CHANGE * model.omega[-1] * model.dt / 2) ** 2

    def afresh(self, stiffness: Floats, share: float, level: float) -> Self:
        twin = super().afresh(stiffness, share, level)
        twin.nominal = twin.mean[twin.leading :].copy()
        return twin


@step
def _add_damage(slopes: Floats, nominal: Floats, theta: Floats, first: int) -> float:
    total = 0.0
    for p in range(len(theta)):
        total += slopes[first + p] * (theta[p] - nominal[p])
    return total


@step
def predict(model: Model, nominal: Floats, theta: Floats, z: Floats, u: float, work: Step) -> None:
    """X ← A X + B u + Ĝ d (13), where all three come from the nominal frame's exact step."""
    integrate(model, nominal, z, u, work)
    for i in range(2 * len(model.mass)):
        z[i] += _add_damage(work.jacobian[i], nominal, theta, len(z))


@step
def predict_covariance(
    model: Model, cov: Floats, theta_cov: Floats, samples: Samples, t: int, work: Step
) -> None:
    """P ← A P Aᵀ + Q. The error in Ĝ d (14) is taken to fade as d becomes known."""
    n, first, d_variance = len(model.mass), len(theta_cov) - len(model.guess), 0.0
    for s in range(n):
        d_variance += theta_cov[first + s, first + s] / model.guess[s] ** 2
    carry_over(cov, work)
    for i in range(n):
        work.vector[i] = (
            samples.model_variance[t] + min(d_variance, MOST_REMAINDER) * samples.level[t]
        )
    renew(cov, samples, t, work)


@step
def compare(
    model: Model, nominal: Floats, theta: Floats, z: Floats, samples: Samples, t: int, work: Step
) -> None:
    """Set y − Φ X − D u − Ĥ d, and [Φ, Ĥ] (13)."""
    observe(model, z, samples, t, work)
    for row in range(len(work.innovation)):
        work.innovation[row] -= _add_damage(work.h[row], nominal, theta, len(z))
