"""PEKF (Eq. 8): θ is the only state that is filtered."""

from estimators.methods.published.huang.qsse import QuadraticSumSquares
from estimators.methods.published.recursion import Result, Sample, diagonal


class ParameterOnly(QuadraticSumSquares):
    """PEKF. h(θ) is the model's response to the input, so this is QSSE with a random walk."""

    def step(self, sample: Sample) -> Result:
        self.P = self.P + diagonal(self.values.q_damping, self.values.q_stiffness)  # (8)
        return super().step(sample)
