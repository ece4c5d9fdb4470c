"""One step of the equation of motion, and what the accelerometers then read.

The state is ``z = [x, ẋ, w, u(k), u(k−1), u(k−2)]``.

w is the model noise of Eq. 13: on each floor, an acceleration that the model does not explain, new
at every sample. It is in the state because it both moves the floor and shows in its accelerometer.

Between two samples the input is the cubic through the three values kept and the new one. A held
input would lag half a sample, and a line would lose 1.5 % of it at the paper's top mode.
"""

from typing import NamedTuple

import numpy as np

from estimators.algebra.covariance import add_outer, clear, propagate
from estimators.algebra.jit import step
from estimators.algebra.product import multiply
from estimators.arrays import Floats
from estimators.improved.shared.layout import LAGS, layout
from estimators.improved.shared.motion import add_slopes, assemble, model_noise, motion_variance
from estimators.model import Model
from estimators.recursion import Samples

TERMS = 8
"""Terms of the Taylor series of x over one step. At six samples a cycle it errs by 0.03 %."""


class Step(NamedTuple):
    """What a step needs besides the state. The constants are filled in by `new_step`."""

    matrices: Floats
    series: Floats
    """x and its derivatives by time, n rows each. The columns are those of `jacobian`."""
    by_term: Floats
    """The same memory, one row a term."""
    taylor: Floats
    """Weighs the terms into x and ẋ a step later."""
    cubic: Floats
    """Row m weighs u(k), u(k−1), u(k−2) and u(k+1) into the input's m-th derivative."""
    jacobian: Floats
    """The new z's derivatives by [z, θ, u(k+1)], and last its value."""
    motion_rows: Floats
    """The same memory: its rows for x, and for ẋ."""
    floors: Floats
    """Every floor's acceleration: its derivatives by [z, θ]."""
    h: Floats
    """Those of the floors that have an accelerometer."""
    innovation: Floats
    noise: Floats
    vector: Floats
    scratch: Floats


def new_step(model: Model, tracked: int) -> Step:
    """Room for a recursion whose covariance holds the first `tracked` entries of [z, θ]."""
    n, dt, sensors = len(model.mass), model.dt, int(model.sensed.sum())
    at = layout(n)
    states = at.size
    size = states + len(model.guess)
    series, jacobian = np.zeros((TERMS * n, size + 2)), np.zeros((states, size + 2))
    series[: 2 * n, : 2 * n] = np.eye(2 * n)
    jacobian[at.u, size] = 1
    jacobian[at.u + 1 :, at.u : states - 1] = np.eye(LAGS - 1)
    powers = np.cumprod([1, *dt / np.arange(1, TERMS)])
    return Step(
        matrices=np.zeros((n, 2 * n)),
        series=series,
        by_term=series.reshape(TERMS, -1),
        taylor=np.array([powers, [0, *powers[:-1]]]),
        cubic=np.linalg.inv(np.vander([0, -1, -2, 1], increasing=True)) / powers[: LAGS + 1, None],
        jacobian=jacobian,
        motion_rows=jacobian[: 2 * n].reshape(2, -1),
        floors=np.zeros((n, size)),
        h=np.zeros((sensors, size)),
        innovation=np.zeros(sensors),
        noise=np.zeros(sensors),
        vector=np.zeros(states),
        scratch=np.zeros((2 * n, tracked)),
    )


def state_variance(model: Model, level: float) -> Floats:
    """Broad variances for z in a motion of this mean square acceleration."""
    inputs = np.full(LAGS, level / (np.max(model.drive**2) or np.inf))
    return np.concatenate([motion_variance(model, level), np.zeros(len(model.mass)), inputs])


@step
def integrate(model: Model, theta: Floats, z: Floats, new_input: float, work: Step) -> None:
    """Advance `z` by one sample (Eqs. 18 and 41), and set the Jacobian.

    The equation of motion gives each derivative of x from the two before it.
    """
    n, states, series = len(model.mass), len(z), work.series
    at = layout(n)
    fresh, value = series.shape[1] - 2, series.shape[1] - 1
    assemble(model, theta, work.matrices)
    for i in range(2 * n):
        series[i, value] = z[i]
    for m in range(TERMS - 2):
        row = (m + 2) * n
        multiply(work.matrices, series[m * n : row], series[row : row + n])
        for i in range(2 * n):
            work.vector[i] = series[m * n + i, value]
        add_slopes(model, work.vector, series, row, states)
        for i in range(n):
            if m == 0:
                series[row + i, at.w + i] += 1.0
                series[row + i, value] += z[at.w + i]
            if m <= LAGS and model.drive[i] != 0.0:
                for lag in range(LAGS + 1):
                    push = model.drive[i] * work.cubic[m, lag]
                    series[row + i, at.u + lag if lag < LAGS else fresh] += push
                    series[row + i, value] += push * (z[at.u + lag] if lag < LAGS else new_input)

    multiply(work.taylor, work.by_term, work.motion_rows)
    for i in range(at.u):
        z[i] = work.jacobian[i, value]
    for row in range(states - 1, at.u, -1):
        z[row] = z[row - 1]
    z[at.u] = new_input


@step
def predict_covariance(
    model: Model, cov: Floats, theta_cov: Floats, samples: Samples, t: int, work: Step
) -> None:
    """P ← Φ P Φᵀ + Q (Eq. 21), where Q comes from w and from the new input."""
    carry_over(cov, work)
    model_noise(model, cov, theta_cov, samples, t, work.vector)
    renew(cov, samples, t, work)


@step
def carry_over(cov: Floats, work: Step) -> None:
    """P ← Φ P Φᵀ."""
    n = len(work.matrices)
    at = layout(n)
    propagate(cov, work.jacobian[: 2 * n], work.scratch)
    for i in range(at.size - 1, at.w - 1, -1):  # the inputs shift, and w is forgotten
        for j in range(len(cov)):
            cov[i, j] = cov[i - 1, j] if i > at.u else 0.0
        for j in range(len(cov)):
            cov[j, i] = cov[j, i - 1] if i > at.u else 0.0


@step
def renew(cov: Floats, samples: Samples, t: int, work: Step) -> None:
    """P ← P + Q, given the variance of each floor's w in `work.vector`."""
    n = len(work.matrices)
    at = layout(n)
    for i in range(n):
        cov[at.w + i, at.w + i] = work.vector[i]
    for i in range(len(work.vector)):
        work.vector[i] = work.jacobian[i, -2]
    add_outer(cov, work.vector, samples.noise[t, n])


@step
def observe(model: Model, z: Floats, samples: Samples, t: int, work: Step) -> None:
    """Set y − h, ∂h/∂[z, θ] and R for the floors that have an accelerometer (Eqs. 14, 23, 35)."""
    n, h, row = len(model.mass), work.h, 0
    at = layout(n)
    clear(work.floors)
    add_slopes(model, z, work.floors, 0, len(z))
    for i in range(n):
        if model.sensed[i]:
            h[row, at.w + i], h[row, at.u] = 1.0, model.drive[i] + model.ground
            reading = z[at.w + i] + h[row, at.u] * z[at.u]
            for j in range(2 * n):
                h[row, j] = work.matrices[i, j]
                reading += work.matrices[i, j] * z[j]
            for j in range(len(z), h.shape[1]):
                h[row, j] = work.floors[i, j]
            work.innovation[row], work.noise[row] = (
                samples.signal[t, i] - reading,
                samples.noise[t, i],
            )
            row += 1
