"""From the θ that a recursion tracks to each storey's stiffness, as `model.springs` defines it."""

import math

import numpy as np

from estimators.arrays import Floats
from estimators.jit import brief
from estimators.model.equation import TETHER
from estimators.model.members import first_mode, storey_stiffness
from estimators.model.system import Model


class StoreyStiffness:
    """For a shear frame the two are the same, and this does nothing."""

    def __init__(self, model: Model) -> None:
        n, self._model, self._coupled = len(model.mass), model, model.springs.coupled
        self._start, self._free = model.guess[:n].copy(), model.guess_sd[:n] > 0
        if self._coupled:
            self._start[0] /= 1 if self._free[0] else TETHER
            self._squares = model.springs.sensitivities(self._start, model.mass).T ** 2
            self._drift = first_mode(model.springs.matrix(self._start), model.mass)[1]
            self._where = np.array(np.nonzero(model.springs.slopes)).T.copy()

    def of(self, theta: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Copies of one θ and its variance, with the storeys' stiffness in place of k."""
        theta, variance, n = theta.copy(), variance.copy(), len(self._start)
        if self._coupled and np.isfinite(theta).all():
            k = np.where(self._free, theta[:n], self._start)
            theta[:n] = storey_stiffness(self._model.springs.matrix(k), self._model.mass)
            variance[:n] = variance[:n] @ self._squares
        return theta, variance

    def convert(self, theta: Floats, variance: Floats) -> None:
        """The same in place, for the next rows of a trace."""
        if self._coupled:
            n, model = len(self._start), self._model
            theta[:, :n] = np.where(self._free, theta[:, :n], self._start)
            variance[:, :n] = variance[:, :n] @ self._squares
            _follow(
                *model.springs, self._where, model.mass, self._drift, np.zeros((n, n + 1)), theta
            )


@brief
def _follow(
    slopes: Floats,
    rest: Floats,
    where: np.ndarray,
    mass: Floats,
    drift: Floats,
    table: Floats,
    theta: Floats,
) -> None:
    """One step of inverse iteration a sample, from the first mode's drifts at the sample before."""
    n = len(mass)
    for t in range(len(theta)):
        for i in range(n):
            for j in range(n):
                table[i, j] = rest[i, j]
        for entry in range(len(where)):
            s, i, j = where[entry, 0], where[entry, 1], where[entry, 2]
            table[i, j] += theta[t, s] * slopes[s, i, j]
        sway, shear = 0.0, 0.0
        for i in range(n):
            sway += drift[i]
        for i in range(n - 1, -1, -1):
            shear += mass[i] * sway
            sway -= drift[i]
            theta[t, i] = table[i, n] = shear
        for i in range(n):
            for row in range(i + 1, n):
                factor = table[row, i] / table[i, i]
                for j in range(i + 1, n + 1):
                    table[row, j] -= factor * table[i, j]
        size = 0.0
        for i in range(n - 1, -1, -1):
            for j in range(i + 1, n):
                table[i, n] -= table[i, j] * table[j, n]
            table[i, n] /= table[i, i]
            theta[t, i] /= table[i, n]
            size += abs(table[i, n])
        for i in range(n if math.isfinite(size) else 0):
            drift[i] = abs(table[i, n]) / size
