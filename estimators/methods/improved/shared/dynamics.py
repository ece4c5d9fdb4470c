"""One step of the equation of motion, and what the accelerometers then read.

The state is ``z = [x, ẋ, p, w, u(k), u(k−1), u(k−2)]``, with p only where storeys yield.

w is the model noise of Eq. 13: on each floor, an acceleration that the model does not explain, new
at every sample. It is in the state because it both moves the floor and shows in its accelerometer.

Between two samples an input is the cubic through the three values kept and the new one. A held
input would lag half a sample, and a line would lose 1.5 % of it at the paper's top mode.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.jit import step
from estimators.methods.algebra.covariance import (
    add_outer,
    clear,
    copy_state,
    forget_state,
    propagate,
)
from estimators.methods.algebra.product import multiply, multiply_leading
from estimators.methods.improved.shared.motion import (
    add_slopes,
    assemble,
    model_noise,
    motion_variance,
)
from estimators.methods.improved.shared.runge_kutta import Stages, new_stages, runge_kutta
from estimators.methods.recursion import Samples
from estimators.model.equation import LAGS
from estimators.model.system import Model

FEWEST_TERMS, MOST_TERMS = 8, 90
"""Of the Taylor series of x over one step. At six samples a cycle, eight err by 0.03 %."""
SERIES_ERROR = 1e-3
"""A faster top mode gets as many more terms as bring the error below this."""


class Step(NamedTuple):
    """What a step needs besides the state. The constants are filled in by `new_step`."""

    matrices: Floats
    recurrence: Floats
    """The columns of `matrices` for x, the inputs and ẋ, which is their order in `series`."""
    series: Floats
    """[x, inputs], and below them each of their derivatives by time. The columns are those of
    `jacobian`."""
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
    stages: Stages | None
    """None unless a storey yields."""


def series_terms(model: Model) -> int:
    """How many terms a step needs. A mode may lie above half the rate."""
    errors = np.cumprod(model.omega[-1] * model.dt / np.arange(1, MOST_TERMS))
    return max(FEWEST_TERMS, int(np.count_nonzero(errors > SERIES_ERROR)) + 2)


def new_step(model: Model, tracked: int) -> Step:
    """Room for a recursion whose covariance holds the first `tracked` entries of [z, θ]."""
    n, dt, sensors = len(model.mass), model.dt, int(model.sensed.sum())
    at, inputs = model.state, len(model.inputs)
    size = at.size + model.parts.size
    width = size + inputs + 1
    terms = series_terms(model)
    series, jacobian = np.zeros((terms, n + inputs, width)), np.zeros((at.size, width))
    series[0, :n, :n] = series[1, :n, n : 2 * n] = np.eye(n)
    jacobian[at.u : at.older, size:-1] = np.eye(inputs)
    jacobian[at.older :, at.u : at.size - inputs] = np.eye(at.size - at.older)
    powers = np.cumprod([1, *dt / np.arange(1, terms)])
    cubic = np.linalg.inv(np.vander([0, -1, -2, 1], increasing=True))
    derivatives = cubic / powers[: LAGS + 1, None]
    for j in range(inputs):
        series[: LAGS + 1, n + j, [*range(at.u + j, at.size, inputs), size + j]] = derivatives
    return Step(
        matrices=np.zeros((n, at.older)),
        recurrence=np.zeros((n, 2 * n + inputs)),
        series=series.reshape(-1, width),
        by_term=series.reshape(terms, -1),
        taylor=np.array([powers, [0, *powers[:-1]]]),
        cubic=derivatives,
        jacobian=jacobian,
        motion_rows=jacobian[: 2 * n].reshape(2, -1),
        floors=np.zeros((n, size)),
        h=np.zeros((sensors, size)),
        innovation=np.zeros(sensors),
        noise=np.zeros(sensors),
        vector=np.zeros(at.size),
        scratch=np.zeros((at.w, tracked)),
        stages=new_stages(model, cubic) if len(model.yielding) else None,
    )


def state_variance(model: Model, level: float) -> Floats:
    """Broad variances for z in a motion of this mean square acceleration."""
    push = model.inputs["push"]
    inputs = np.tile(level / np.where(push > 0, push, np.inf), LAGS)
    return np.concatenate([motion_variance(model, level), np.zeros(len(model.mass)), inputs])


@step
def predict(
    model: Model, theta: Floats, z: Floats, new_inputs: Floats, work: Step, stages: Stages | None
) -> None:
    """Advance `z` by one sample (Eqs. 18 and 41), and set the Jacobian.

    `stages` is `work.stages`. Numba drops the branch that it rules out only for an argument.
    """
    at, inputs = model.state, len(model.inputs)
    assemble(model, theta, work.matrices)
    if stages is None:
        _taylor(model, z, new_inputs, work)
    else:
        runge_kutta(model, theta, z, new_inputs, work.matrices, stages, work.jacobian)
    for i in range(at.u):
        z[i] = work.jacobian[i, -1]
    for row in range(at.size - 1, at.older - 1, -1):
        z[row] = z[row - inputs]
    for j in range(inputs):
        z[at.u + j] = new_inputs[j]


@step
def integrate(model: Model, theta: Floats, z: Floats, new_input: float, work: Step) -> None:
    """`predict`, for a linear structure with one input."""
    work.noise[0] = new_input  # free until `observe`
    predict(model, theta, z, work.noise, work, None)


@step
def _taylor(model: Model, z: Floats, new_inputs: Floats, work: Step) -> None:
    """A linear structure's step. Its equation gives each derivative of x from the two before it."""
    n, at, inputs, series = len(model.mass), model.state, len(model.inputs), work.series
    value, term = series.shape[1] - 1, n + inputs
    _start_series(model, z, new_inputs, work)
    for m in range(len(work.by_term) - 2):
        known, row = m * term, (m + 2) * term
        multiply(work.recurrence, series[known : row - inputs], series[row:])
        for i in range(n):
            work.vector[i] = series[known + i, value]
            work.vector[n + i] = series[known + term + i, value]
        for j in range(inputs):
            work.vector[3 * n + j] = series[known + n + j, value]
        add_slopes(model, work.vector, series, row, at.size)
        if m == 0:
            for i in range(n):
                series[row + i, 2 * n + i] += 1.0
                series[row + i, value] += z[2 * n + i]
    multiply_leading(work.taylor, work.by_term, work.motion_rows, work.motion_rows.shape[1])


@step
def _start_series(model: Model, z: Floats, new_inputs: Floats, work: Step) -> None:
    """Set the recurrence, and the values of x, of ẋ and of the inputs' derivatives."""
    n, inputs, series = len(model.mass), len(model.inputs), work.series
    value, term = series.shape[1] - 1, n + inputs
    for i in range(n):
        series[i, value], series[term + i, value] = z[i], z[n + i]
        for j in range(n):
            work.recurrence[i, j] = work.matrices[i, j]
            work.recurrence[i, term + j] = work.matrices[i, n + j]
    for j in range(inputs):
        for i in range(n):
            work.recurrence[i, n + j] = work.matrices[i, 3 * n + j]
        for m in range(LAGS + 1):
            derivative = work.cubic[m, LAGS] * new_inputs[j]
            for lag in range(LAGS):
                derivative += work.cubic[m, lag] * z[3 * n + lag * inputs + j]
            series[m * term + n + j, value] = derivative


@step
def predict_covariance(
    model: Model, cov: Floats, theta_cov: Floats, samples: Samples, t: int, work: Step
) -> None:
    """P ← Φ P Φᵀ + Q (Eq. 21), where Q comes from w and from the new inputs."""
    carry_over(cov, work)
    model_noise(model, cov, theta_cov, samples, t, work.vector)
    renew(cov, samples, t, work)


@step
def _shape(work: Step) -> tuple[int, int, int]:
    """Where w starts, where the inputs do, and how many there are."""
    n, older = work.matrices.shape
    w = len(work.scratch)
    return w, w + n, older - w - n


@step
def carry_over(cov: Floats, work: Step) -> None:
    """P ← Φ P Φᵀ."""
    w, u, inputs = _shape(work)
    propagate(cov, work.jacobian[:w], work.scratch)
    for i in range(len(work.jacobian) - 1, u + inputs - 1, -1):  # the inputs shift
        copy_state(cov, i - inputs, i)
    for i in range(w, u + inputs):  # w and the newest inputs are forgotten
        forget_state(cov, i)


@step
def renew(cov: Floats, samples: Samples, t: int, work: Step) -> None:
    """P ← P + Q, given the variance of each floor's w in `work.vector`."""
    n, (w, _, inputs) = len(work.matrices), _shape(work)
    for i in range(n):
        cov[w + i, w + i] = work.vector[i]
    for j in range(inputs):
        for i in range(len(work.vector)):
            work.vector[i] = work.jacobian[i, j - inputs - 1]
        add_outer(cov, work.vector, samples.noise[t, n + j])


@step
def observe(model: Model, z: Floats, samples: Samples, t: int, work: Step) -> None:
    """Set y − h, ∂h/∂[z, θ] and R for the floors that have an accelerometer (Eqs. 14, 23, 35)."""
    at, h, row = model.state, work.h, 0
    clear(work.floors)
    add_slopes(model, z, work.floors, 0, at.size)
    for i in range(len(model.mass)):
        if model.sensed[i]:
            reading = 0.0
            for j in range(at.older):
                h[row, j] = work.matrices[i, j]
                reading += h[row, j] * z[j]
            for j in range(len(model.inputs)):
                h[row, at.u + j] += model.inputs[j]["ground"]
                reading += model.inputs[j]["ground"] * z[at.u + j]
            for j in range(at.size, h.shape[1]):
                h[row, j] = work.floors[i, j]
            work.innovation[row] = samples.signal[t, i] - reading
            work.noise[row] = samples.noise[t, i]
            row += 1
