"""Which storeys a set of sensors can determine, however long the test."""

import numpy as np

from estimators.arrays import Flags
from estimators.model import Model

_FREQUENCIES_PER_MODE = 8
_INVISIBLE = 1e-7
"""A combination of stiffnesses this much less visible than a plain response is not seen at all."""


def determined_storeys(model: Model) -> Flags:
    """Mark the storeys whose stiffness leaves its own trace in the accelerations.

    The trace is the derivative of the frequency response. An unknown input can scale the response
    freely at each frequency, so only the part of a trace that changes the response's shape counts.
    A storey is lost if it takes part in a combination that leaves no trace.
    """
    b, n = model.deformation, len(model.mass)
    stiffness = model.guess[: len(b)]
    free = model.guess_sd[: len(b)] > 0
    if model.coupling.any():  # each of a truss's values is that of a sensor's own node
        return free
    matrix = b.T @ (stiffness[:, None] * b) / model.mass[:, None]
    traces = []
    for omega in np.geomspace(model.omega[0] / 2, model.omega[-1], _FREQUENCIES_PER_MODE * n):
        receptance = np.linalg.inv((1 + 0.05j) * matrix - omega**2 * np.eye(n))
        motion = receptance @ (model.drive + np.sqrt(model.ambient) * np.exp(1j * np.arange(n)))
        trace = (receptance @ (b.T * stiffness * (b @ motion) / model.mass[:, None]))[model.sensed]
        shape = motion[model.sensed] / np.linalg.norm(motion[model.sensed])
        if model.unknown_input:
            trace -= np.outer(shape, shape.conj() @ trace)
        trace = trace[:, free] / np.linalg.norm(motion)
        traces += [trace.real, trace.imag]
    _, strength, combinations = np.linalg.svd(np.vstack(traces), full_matrices=False)
    determined = free.copy()
    determined[free] = np.linalg.norm(combinations[strength < _INVISIBLE], axis=0) < 1e-3
    return determined
