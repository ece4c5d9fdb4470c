"""The step of a frame with yielding storeys: classical Runge–Kutta on z and on its derivatives."""

import math
from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.jit import step
from estimators.methods.algebra.covariance import clear
from estimators.methods.algebra.product import multiply
from estimators.methods.improved.shared.bouc_wen import flow
from estimators.methods.improved.shared.motion import add_slopes
from estimators.model.equation import LAGS
from estimators.model.system import Model

LARGEST_TURN = 0.3
"""Radians of the top mode in one substep. Its frequency then errs by less than 0.01 %."""
_AHEAD = 0.5, 0.5, 1.0, 0.0
"""How far along its slope each stage puts the next, in substeps."""
_WEIGHT = 1 / 6, 1 / 3, 1 / 3, 1 / 6


class Stages(NamedTuple):
    """Room for a step. The matrices' columns are the Jacobian's: [z, θ, u(k+1)], and the value."""

    between: Floats
    """Row i weighs u(k), u(k−1), u(k−2) and u(k+1) into the input, i half-substeps on."""
    stage: Floats
    """Where the slope is taken. One row for each of [x, ẋ, p, w, u]."""
    slope: Floats
    start: Floats
    value: Floats
    """The last column of `stage`."""


def new_stages(model: Model, cubic: Floats) -> Stages:
    """`cubic` weighs the four samples of an input into the coefficients of its polynomial."""
    at, substeps = model.state, math.ceil(model.omega[-1] * model.dt / LARGEST_TURN)
    width = at.size + model.parts.size + len(model.inputs) + 1
    times = np.vander(np.linspace(0, 1, 2 * substeps + 1), LAGS + 1, increasing=True)
    slope, start = np.zeros((2, at.w, width))
    return Stages(times @ cubic, np.eye(at.older, width), slope, start, np.zeros(at.older))


@step
def runge_kutta(
    model: Model,
    theta: Floats,
    z: Floats,
    new_inputs: Floats,
    matrices: Floats,
    room: Stages,
    jacobian: Floats,
) -> None:
    """Set the Jacobian's rows for [x, ẋ, p]."""
    at, substeps = model.state, len(room.between) // 2
    dt, end = model.dt / substeps, jacobian[: at.w]
    clear(end)
    for i in range(at.w):
        end[i, i], end[i, -1] = 1.0, z[i]
    for i in range(at.w, at.u):
        room.stage[i, -1] = z[i]
    total, start, stage, slope = end.flat, room.start.flat, room.stage.flat, room.slope.flat
    for substep in range(substeps):
        for i in range(end.size):
            start[i] = stage[i] = total[i]
        for k in range(4):
            _set_inputs(model, z, new_inputs, room.between[2 * substep + (k + 1) // 2], room.stage)
            _set_slope(model, theta, matrices, room)
            weight, ahead = _WEIGHT[k] * dt, _AHEAD[k] * dt
            for i in range(end.size):
                total[i] += weight * slope[i]
                stage[i] = start[i] + ahead * slope[i]


@step
def _set_inputs(model: Model, z: Floats, new_inputs: Floats, weights: Floats, rows: Floats) -> None:
    inputs = len(model.inputs)
    for j in range(inputs):
        row = rows[model.state.u + j]
        row[j - inputs - 1], row[-1] = weights[LAGS], weights[LAGS] * new_inputs[j]
        for lag in range(LAGS):
            column = model.state.u + lag * inputs + j
            row[column] = weights[lag]
            row[-1] += weights[lag] * z[column]


@step
def _set_slope(model: Model, theta: Floats, matrices: Floats, room: Stages) -> None:
    n, at, stage, slope = len(model.mass), model.state, room.stage, room.slope
    for i in range(at.older):
        room.value[i] = stage[i, -1]
    for i in range(n):
        for column in range(slope.shape[1]):
            slope[i, column] = stage[at.velocity + i, column]
    multiply(matrices, stage, slope[at.velocity : at.plastic])
    add_slopes(model, room.value, slope, at.velocity, at.size)
    for index in range(len(model.yielding)):
        flow(model, theta, index, stage, slope[at.plastic + index], at.size)
