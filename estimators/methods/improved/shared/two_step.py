"""What SNLSE and QSSE share: θ by least squares first, and the state z afterwards.

The state is a function of θ, because it was predicted or corrected with θ at every earlier sample.
Its derivative Ξ = ∂z/∂θ is carried along, and enters the data matrix.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.jit import step
from estimators.methods.algebra.covariance import Gain, apply, correct, new_gain
from estimators.methods.algebra.product import multiply, subtract_product
from estimators.methods.improved.shared.any_frame import AnyFrame
from estimators.model.system import Model


class State(NamedTuple):
    """A two-step recursion's arrays. `z_cov` is the covariance of z for a given θ."""

    theta: Floats
    cov: Floats
    z: Floats
    z_cov: Floats
    xi: Floats


class Workspace(NamedTuple):
    """Scratch space for `carry` and `update`."""

    z_gain: Gain
    theta_gain: Gain
    data: Floats
    white_data: Floats
    white_innovation: Floats
    ones: Floats
    shift: Floats
    xi: Floats


class TwoStep(AnyFrame):
    """A recursion that keeps θ in `mean` and `cov`, and the state apart."""

    def __init__(self, model: Model, states: int, equations: int) -> None:
        super().__init__(model)
        parameters = len(model.guess)
        self.z, self.z_cov = np.zeros(states), np.zeros((states, states))
        self.xi = np.zeros((states, parameters))
        self.work = Workspace(
            z_gain=new_gain(equations, states),
            theta_gain=new_gain(equations, parameters),
            data=np.zeros((equations, parameters)),
            white_data=np.zeros((equations, parameters)),
            white_innovation=np.zeros(equations),
            ones=np.ones(equations),
            shift=np.zeros(parameters),
            xi=np.zeros((states, parameters)),
        )

    def state(self) -> State:
        """The arrays that a kernel updates in place."""
        return State(self.mean, self.cov, self.z, self.z_cov, self.xi)

    def restart(self, variance: Floats) -> None:
        """Put the state at rest, with these variances."""
        self.z[:] = self.xi[:] = 0
        self.z_cov[:] = np.diag(variance)

    def inflate(self, variance: Floats) -> None:
        """A change in θ that happens now has not moved the state yet, so cov(z, θ) is kept."""
        cross = self.xi @ self.cov
        super().inflate(self.reopened(variance))
        fixed = np.diag(self.model.guess_sd == 0)
        xi = np.linalg.solve(self.cov + fixed, cross.T).T
        lost = cross @ (self.xi - xi).T
        self.z_cov += (lost + lost.T) / 2
        self.xi[:] = xi


@step
def chain(slopes: Floats, xi: Floats, out: Floats) -> None:
    """Set `out` to the whole derivative by θ, from the partial ones by [z, θ]."""
    states, parameters = xi.shape
    multiply(slopes, xi, out)
    for i in range(len(slopes)):
        for p in range(parameters):
            out[i, p] += slopes[i, states + p]


@step
def carry(xi: Floats, jacobian: Floats, work: Workspace) -> None:
    """Take Ξ through the prediction."""
    states, parameters = xi.shape
    multiply(jacobian, xi, work.xi)
    for i in range(states):
        for p in range(parameters):
            xi[i, p] = work.xi[i, p] + jacobian[i, states + p]


@step
def estimate(state: State, h: Floats, innovation: Floats, work: Workspace) -> tuple[float, float]:
    """Move θ by `work.shift`. `work.z_gain.root` whitens the innovation. Returns as `update`."""
    theta, cov, _, _, xi = state
    chain(h, xi, work.data)
    multiply(work.z_gain.root, work.data, work.white_data)
    for i in range(len(innovation)):
        work.white_innovation[i] = 0.0
        for j in range(i + 1):
            work.white_innovation[i] += work.z_gain.root[i, j] * innovation[j]
    log_det = correct(cov, work.white_data, work.ones, work.theta_gain)
    for p in range(len(theta)):
        work.shift[p] = 0.0
    square = apply(work.theta_gain, work.white_innovation, work.shift)
    for p in range(len(theta)):
        theta[p] += work.shift[p]
    return square, log_det


@step
def update(
    state: State, h: Floats, noise: Floats, innovation: Floats, work: Workspace
) -> tuple[float, float]:
    """Correct θ and then z. Returns eᵀS⁻¹e and log det S, for the innovation e.

    Least squares are weighted by the innovation's covariance for a given θ. It has the sensors'
    noise, the state's error and the broad prior of each unknown input or output, so the weighting
    also does the work of S in Eqs. 29 and 39. The state's gain needs it too, so it comes first.
    """
    theta, _, z, z_cov, xi = state
    log_det = correct(z_cov, h, noise, work.z_gain)
    square, more = estimate(state, h, innovation, work)  # step I: (26)–(30) and (36)–(40)

    # Step II: (31), and the move from the state for the old θ to the state for the new one
    apply(work.z_gain, innovation, z)
    subtract_product(work.z_gain.white_hp.T, work.white_data, xi)
    for i in range(len(z)):
        move = 0.0
        for p in range(len(theta)):
            move += xi[i, p] * work.shift[p]
        z[i] += move
    return square, log_det + more
