"""What a recursion adds so as to take flexible beams and yielding storeys."""

import numpy as np

from estimators.arrays import Floats
from estimators.methods.recursion import Recursion
from estimators.model import yielding
from estimators.model.equation import BOUC_WEN, REFERENCE
from estimators.model.system import Model

REOPENED = 0.25
"""The share of their first standard deviation that a change in a storey gives its coupling and
its Bouc–Wen parameters."""
TYPICAL_LOSS = 0.07
"""A smaller inflation than this share of the stiffness reopens them less."""
SETTLING = 6
"""Cycles of the first mode to wait for the sensors' offsets, if a storey may yield. An offset that
is still being learnt looks like plastic flow, and can lead the loop astray for good."""
FIRST_REFERENCE = 0.05
"""Of the displacement that the response would be if it were all in the first mode."""


class AnyFrame(Recursion):
    """For a linear shear frame, none of this does anything."""

    def __init__(self, model: Model, leading: int = 0) -> None:
        super().__init__(model, leading)
        self._coupled_to_input = model.coupled_to_input
        self.bias[: model.parts.dashpots] = model.assumed_sd
        if len(model.yielding):
            self.settling = float(SETTLING * 2 * np.pi / model.omega[0])
        self.unknowns += int(self.estimated[model.parts.coupling : model.parts.bouc_wen].sum())

    def prepare(self, signal: Floats) -> Floats:
        """Give a base shear that θ multiplies the floors' inertia as its prior mean.

        Linearised about a prior mean of zero, that product would say nothing about θ.
        """
        if not self._coupled_to_input:
            return signal
        model, n, signal = self.model, len(self.model.mass), signal.copy()
        base_shear = n + model.terms["column"].max() - model.state.u
        forces = signal[:, n : n + len(model.inputs)].sum(axis=1)
        signal[:, base_shear] = (signal[:, :n] * model.mass).sum(axis=1) - forces
        return signal

    def remarks(self) -> tuple[str, ...]:
        if not len(self.model.yielding):
            return ()
        values = self.mean[self.leading + self.model.parts.bouc_wen :]
        return yielding.sentences(self.model.yielding.tolist(), yielding.in_usual_terms(values))

    def reopened(self, variance: Floats) -> Floats:
        """An inflation of some storeys' stiffness, extended to their joints and their loops.

        A yielding storey's loss then has to show in the unloading, which more yielding does not.
        """
        model, first = self.model, self.model.parts.coupling
        if first == len(variance):
            return variance
        n = model.parts.dashpots
        changed = np.minimum(variance[:n] / (TYPICAL_LOSS * self.mean[self.leading :][:n]) ** 2, 1)
        joints = np.maximum(changed[:-1], changed[1:])[: model.parts.bouc_wen - first]
        also = np.r_[np.zeros(first), joints, np.repeat(changed[model.yielding], len(BOUC_WEN))]
        return np.asarray(variance + also * (REOPENED * model.guess_sd) ** 2)

    def start_references(self, level: float) -> None:
        """Start each reference drift that has no value, well below a motion of this mean square."""
        first = self.leading + self.model.parts.bouc_wen
        references = self.mean[first + REFERENCE :: len(BOUC_WEN)]
        references[references == 0] = FIRST_REFERENCE * level**0.5 / self.model.omega[0] ** 2
