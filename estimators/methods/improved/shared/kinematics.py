"""Displacement and velocity, for the methods that need the whole motion measured."""

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Floats
from estimators.jit import brief
from estimators.model.system import Model

NUMEROV = np.array([1, 10, 1]) / 12
"""x(k) − 2x(k−1) + x(k−2) is Δt² times these weights on ẍ, to fourth order."""
SLOPE = np.array([7, 6, -1]) / 24
"""ẋ(k) − (x(k) − x(k−1))/Δt is Δt times these weights on ẍ, to fourth order."""
DRIFT_CORNER = 0.25
"""Where integrated motion is cut off against drift, as a share of the first mode."""
FUSION_CORNER = 0.5
"""Where measured displacement hands over to integrated acceleration, likewise."""


class MotionSource:
    """Motion that is measured in full, as [a, u, x, ẋ] with white noise, and needs no filter."""

    settling = 0.0
    total = modal = np.array([0.0, 0.0, 1.0, 1.0])

    def __call__(self, block: Floats) -> Floats:
        return np.hstack([block, block])


class Kinematics(MotionSource):
    """Turns the columns [a, u, measured x] into [a, u, x, ẋ] for the fit, and [a, u, x, ẋ] plain.

    Measured displacement is trusted at low frequencies and integrated acceleration at high ones.
    The two filters add up to one, so the plain motion keeps its phase. Without displacement the
    integral is high-passed, and so are a and u, which leaves the equation of motion true.

    For the fit, every column then passes one more high-pass, with its corner among the modes. That
    evens out the noise in x, and lets the higher modes, which tell the storeys apart, have a say.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        modes, fused = model.omega * model.dt, model.displacement_measured
        middle = np.sqrt(modes[0] * modes[-1] / 2)
        corner = (FUSION_CORNER if fused else DRIFT_CORNER) * modes[0]
        self.settling = float(3 / corner + 6 / middle) * model.dt
        """Seconds for the filters to forget a jump."""

        self._emphasise, self._high_pass = _high_pass(middle), _high_pass(corner)
        gain, _, _, *poles = self._high_pass.section
        self._integrate = _Filter([*(gain * model.dt**2 * NUMEROV), *poles])
        self._difference = _Filter([1 / model.dt, -1 / model.dt, 0, 1, 0, 0])
        self._slope = _Filter([*(model.dt * SLOPE), 1, 0, 0])

        grid = np.geomspace(corner / 100, np.pi, 600)
        self.total = self._noise_gains(grid, np.gradient(grid))
        """What white noise of unit variance leaves in the fit's columns. From an accelerometer:
        var x, cov(x, a) and var a. From a displacement sensor: var x."""
        self.modal = self._noise_gains(np.minimum(modes, np.pi), 1 / modes)
        """The same for noise as dense everywhere as it is at the modes, where the fit is made."""

    def __call__(self, block: Floats) -> Floats:
        first = len(self._model.mass) + len(self._model.inputs)
        readings, measured = block[:, :first], block[:, first:]
        x = self._integrate(self._relative(readings))
        if self._model.displacement_measured:
            x += measured - self._high_pass(measured)
        else:
            readings = self._high_pass(readings)
        velocity = self._difference(x) + self._slope(self._relative(readings))
        plain = np.hstack([readings, x, velocity])
        return np.hstack([self._emphasise(plain), plain])

    def _relative(self, readings: Floats) -> Floats:
        n, grounds = len(self._model.mass), self._model.inputs["ground"]
        base = n + int(grounds.argmax())
        return readings[:, :n] - float(grounds[base - n]) * readings[:, base : base + 1]

    def _noise_gains(self, omega: Floats, weights: Floats) -> Floats:
        emphasis, passed = self._emphasise.response(omega), self._high_pass.response(omega)
        x = emphasis * self._integrate.response(omega)
        a = emphasis if self._model.displacement_measured else emphasis * passed
        measured = emphasis * (1 - passed)
        products = np.real([x * x.conj(), x * a.conj(), a * a.conj(), measured * measured.conj()])
        return np.asarray(np.average(products, axis=1, weights=weights))


class _Filter:
    """A second-order section that remembers the previous block."""

    def __init__(self, section: ArrayLike) -> None:
        self.section = np.array(section, dtype=float)
        self._memory: Floats | None = None

    def __call__(self, block: Floats) -> Floats:
        if self._memory is None:
            self._memory = np.zeros((2, block.shape[1]))
        filtered = np.array(block, order="C")
        _filter(self.section, self._memory, filtered)
        return filtered

    def response(self, omega: Floats) -> np.ndarray:
        delays = np.exp(-1j * np.outer(omega, range(3)))
        return np.asarray(delays @ self.section[:3] / (delays @ self.section[3:]))


def _high_pass(corner: float) -> _Filter:
    """A Butterworth section, with its corner in radians a sample.

    It is written out because importing `scipy.signal` takes longer than tracking a whole test.
    """
    w = np.tan(min(corner, np.pi / 2) / 2)
    poles = np.array([1 + 2**0.5 * w + w * w, 2 * w * w - 2, 1 - 2**0.5 * w + w * w])
    return _Filter(np.concatenate([[1, -2, 1], poles]) / poles[0])


@brief
def _filter(section: Floats, memory: Floats, block: Floats) -> None:
    for t in range(len(block)):
        for c in range(block.shape[1]):
            value = block[t, c]
            block[t, c] = result = section[0] * value + memory[0, c]
            memory[0, c] = section[1] * value - section[4] * result + memory[1, c]
            memory[1, c] = section[2] * value - section[5] * result
