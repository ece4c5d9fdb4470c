"""Which storeys a set of sensors can determine, however long the test."""

import numpy as np

from estimators.arrays import Flags
from estimators.model.system import Model

_FREQUENCIES_PER_MODE = 8
_INVISIBLE = 1e-7
"""A combination of stiffnesses this much less visible than a plain response is not seen at all."""


def determined_storeys(model: Model) -> Flags:
    """Mark the storeys whose stiffness leaves its own trace in the accelerations.

    The trace is the derivative of the frequency response. An unknown input can scale the response
    freely at each frequency, so only the part of a trace that changes the response's shape counts.
    A storey is lost if it takes part in a combination that leaves no trace.
    """
    n, at = len(model.mass), model.state
    if model.coupling.any():  # each of a truss's values is that of a sensor's own node
        return model.guess_sd[:n] > 0
    springs = np.r_[:n, model.parts.coupling : model.parts.bouc_wen]
    slopes, free = model.slopes()[springs], model.guess_sd[springs] > 0
    if not free.any():
        return free[:n]
    matrix = model.fixed + np.tensordot(model.guess[springs], slopes, 1)
    loads = matrix[:, at.u :] + (np.sqrt(model.ambient) * np.exp(1j * np.arange(n)))[:, None]
    sizes = np.r_[model.guess[:n], model.guess[: len(springs) - n]]
    slopes = (sizes[:, None, None] * slopes)[free]
    omega = np.geomspace(model.omega[0] / 2, model.omega[-1], _FREQUENCIES_PER_MODE * n)
    dynamic = -(1 + 0.05j) * matrix[:, :n] - omega[:, None, None, None] ** 2 * np.eye(n)
    receptance = np.linalg.inv(dynamic)
    motion = receptance @ loads  # from here on: [frequency, stiffness, floor, input]
    traces = receptance[..., model.sensed, :] @ (slopes[..., :n] @ motion + slopes[..., at.u :])
    shapes = np.linalg.qr(motion[..., model.sensed, :][..., model.inputs["unknown"]])[0]
    traces -= shapes @ (shapes.conj().mT @ traces)
    traces /= np.linalg.norm(motion, axis=2, keepdims=True)
    rows = np.hstack(traces.reshape(len(omega), len(slopes), -1)).T
    _, strength, combinations = np.linalg.svd(np.r_[rows.real, rows.imag], full_matrices=False)
    determined = free.copy()
    determined[free] = np.linalg.norm(combinations[strength < _INVISIBLE], axis=0) < 1e-3
    return determined[:n]
