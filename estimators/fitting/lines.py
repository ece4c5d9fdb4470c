"""How likely the lines of a record's spectrum are, for one model of a linear frame.

At each line, with s = iω, the floors' accelerations relative to the base are

    H (L u + w + transient),     H = (I + M⁻¹C/s + M⁻¹K/s²)⁻¹.

The inputs u are read with noise, or not at all, and w is the model error. The readings have one
too, and both are learnt band by band. The *transient* is a polynomial in s that stands for the
motion at the two ends of the record. With it the equation is exact, so no window blurs the
resonances and no sample is wasted.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from estimators.arrays import Complex, Flags, Floats
from estimators.fitting.stretch import Piece, grouped
from estimators.fitting.unknowns import Matrices, Unknowns

TRANSIENT = np.array([-2, -1, 0, 1])
"""Its powers of s."""
BROAD = 1e3
"""An unknown input's prior variance, over the one that would give the response's power."""
OUTLIER = 2.0
"""No line counts for more than so many times the usual squared residual. Hum has very few lines."""
LEAST_ERROR = 1e-6
"""The model error's variance, over the response's power."""


class Linearised(NamedTuple):
    """A piece at one x. The first two are whitened, and have the transient taken out."""

    residual: Complex
    jacobian: Complex
    """By the free unknowns."""
    chance: Floats
    """What the model error adds to their product on average, since it also moves the frame. Left
    in, it would make every storey seem softer."""
    motion: Complex
    """The likeliest true absolute acceleration of each floor."""
    response: Complex
    """The same per unit of each input."""
    errors: Floats
    """The variance of the model error in the equation, the floors' readings and the inputs'."""
    unexplained: Floats
    """The power of the likeliest model error at each line."""
    in_readings: Floats
    """The part of that in the floors' readings."""
    drift_power: Floats
    """What the piece adds to each storey's mean square drift."""


class Likelihood:
    """Sets pieces against the models that some `Unknowns` can give."""

    def __init__(self, unknowns: Unknowns, noise: Floats) -> None:
        frame, sensors, signals = unknowns.start.structure, unknowns.sensors, unknowns.signals
        self._unknowns, self._b = unknowns, frame.deformation
        self._floors = [floor - 1 for _, floor in signals[: int(sensors.sensed(frame).sum())]]
        self._measured = np.array([each.measured for each in sensors.inputs])
        self._ground = np.array([each.at == "base" for each in sensors.inputs], dtype=float)
        floors = np.arange(1, frame.floors + 1)[:, None]
        self._pushes = floors == [0 if at == "base" else at for at, _ in sensors.inputs]
        self._noise, self._first = noise, 2 * np.pi * frame.frequencies()[0]

    def response(self, model: Matrices, omega: Floats) -> tuple[Complex, Complex]:
        """H, and the floors' relative accelerations for a unit of each input."""
        s, b, (drag, retardation, dashpots) = 1j * omega[:, None, None], self._b, model.damping
        springs = b.T @ model.springs @ b / model.masses[:, None]
        dampers = retardation * springs + b.T * dashpots @ b / model.masses[:, None]
        h = np.linalg.inv((1 + drag / s) * np.eye(len(b)) + (springs / s + dampers) / s)
        return h, h @ (self._pushes / model.masses[:, None] - self._ground)

    def corrected(self, model: Matrices, piece: Piece) -> tuple[Complex, Floats]:
        """The lines as sound sensors would have read them, and their noise.

        A gain common to all channels says nothing of the frame, and must not shrink the residual.
        """
        gains = model.gains / np.exp(np.mean(np.log(model.gains[: len(self._floors)])))
        lines = piece.lines * np.exp(1j * np.outer(piece.omega, model.delays))
        return lines / gains, self._noise / gains**2

    def linearise(self, model: Matrices, piece: Piece, errors: Floats, free: Flags) -> Linearised:
        """`errors` is as in `Linearised`."""
        floors, m, s = self._floors, len(self._floors), 1j * piece.omega[:, None]
        lines, noise = self.corrected(model, piece)
        h, driven = self.response(model, piece.omega)
        seen, g = h[:, floors], driven[:, floors] + self._ground
        push = np.max(np.abs(self._pushes / model.masses[:, None] - self._ground), axis=0) ** 2
        inputs, input_variance = (
            np.zeros_like(g[:, 0]),
            BROAD * piece.power[:, None] / np.mean(np.abs(g) ** 2, axis=1),
        )
        inputs[:, self._measured] = lines[:, m:]
        input_variance[:, self._measured] = noise[m:] + errors[2, :, None] / push[self._measured]
        cov = (g * input_variance[:, None]) @ _adjoint(g)
        cov += errors[0, :, None, None] * seen @ _adjoint(seen)
        cov[:, range(m), range(m)] += noise[:m] + errors[1, :, None]
        root = np.linalg.inv(np.linalg.cholesky(cov))
        white_h, white_g = root @ seen, root @ g

        back = _adjoint(white_h)
        transient_in = _transients(back @ white_h, (s / self._first) ** TRANSIENT)
        residual = _times(root, lines[:, :m] - _times(g, inputs))
        transient = transient_in(back @ residual[..., None])[..., 0]
        residual -= _times(white_h, transient)

        loadings = white_h, root, white_g * self._measured / push**0.5
        pulls = [_times(_adjoint(loading), residual) for loading in loadings]
        found = np.array([grouped(_squares(pull)) for pull in pulls])
        expected = np.array([grouped(_squares(loading)) + 1e-300 for loading in loadings])
        learnt = np.clip(
            errors * found / expected, LEAST_ERROR * piece.power, piece.power
        )  # MacKay
        w, *in_readings = (error[:, None] * pull for error, pull in zip(errors, pulls, strict=True))
        u = inputs + input_variance * _times(_adjoint(white_g), residual)
        relative = _times(driven, u) + _times(h, w + transient)
        motion = relative + (u @ self._ground)[:, None]

        jacobian, chance = np.zeros((len(s), m, 0), dtype=complex), np.zeros(len(free))
        if free.any():
            in_equation = free[: self._unknowns.at["gains"].start]
            loads = self._loads(model, s, relative, motion).compress(in_equation, axis=2)
            channels = np.concatenate(
                [root * motion[:, None, floors], -(white_g * u[:, None])[..., self._measured]], 2
            )
            jacobian = np.concatenate([white_h @ loads, self._by_readings(channels, s, free)], 2)
            jacobian -= white_h @ transient_in(back @ jacobian)
            moved = np.minimum(errors[0], learnt[0])[:, None, None] * h @ back
            chance = self._chance(
                model, s, moved @ white_h, np.einsum("lij,lji->li", moved[:, floors], root)
            )
        squares = _squares(residual)
        trust = np.sqrt(np.minimum(OUTLIER * max(np.median(squares), m) / squares, 1))[:, None]
        return Linearised(
            residual=trust * residual,
            jacobian=trust[..., None] * jacobian,
            chance=chance[free],
            motion=motion,
            response=driven + self._ground,
            errors=learnt,
            unexplained=_squares(w) + sum(map(_squares, in_readings)),
            in_readings=_squares(in_readings[0]),
            drift_power=piece.shares @ np.abs(relative @ self._b.T / s**2) ** 2,
        )

    def _loads(self, model: Matrices, s: Complex, relative: Complex, motion: Complex) -> Complex:
        """What a unit of each of the frame's unknowns adds to w, as [line, floor, unknown]."""
        (drag, retardation, dashpots, _), masses = self._unknowns.units, model.masses
        pushes, rates = -self._b.T / masses[:, None], relative @ self._b.T / s
        slopes = (pushes @ model.spring_slopes).swapaxes(0, 1)
        drifts = rates * (1 / s + model.damping.retardation)
        inertia = motion + model.damping.drag * relative / s
        return np.concatenate(
            [
                (drifts @ slopes.reshape(-1, len(masses)).T).reshape(len(s), len(masses), -1),
                -drag * (relative / s)[..., None],
                retardation * (rates @ (pushes @ model.springs).T)[..., None],
                pushes * (dashpots * rates)[:, None],
                -inertia[..., None] * self._unknowns.mass_slopes(masses),
            ],
            axis=2,
        )

    def _chance(self, model: Matrices, s: Complex, loads: Complex, channels: Complex) -> Floats:
        """From the mean products of the motion with the pull on each floor, and on each reading."""
        (drag, retardation, dashpots, delay), b = self._unknowns.units, self._b
        plain, once, twice = (np.tensordot(s[:, 0] ** -power, loads, 1).real for power in range(3))
        pushes, inputs = -b.T / model.masses[:, None], np.zeros(self._measured.sum())
        by_shears = b @ (twice + model.damping.retardation * once) @ pushes
        gains = channels.real.sum(axis=0)
        parts = (
            np.tensordot(model.spring_slopes, by_shears, 2),
            [-drag * once.trace(), retardation * np.sum(model.springs * (b @ once @ pushes))],
            dashpots * np.diagonal(b @ once @ pushes),
            -np.diagonal(plain + model.damping.drag * once)
            @ self._unknowns.mass_slopes(model.masses),
            gains - gains.mean(),
            inputs,
            -delay * (s * channels).real.sum(axis=0),
            inputs,
        )
        return np.concatenate(parts)

    def _by_readings(self, channels: Complex, s: Complex, free: Flags) -> Complex:
        """The Jacobian by the gains and the delays, from that by each channel's size."""
        at, m = self._unknowns.at, len(self._floors)
        gains = channels.copy()
        gains[..., :m] -= channels.sum(axis=2, keepdims=True) / m
        delays = -self._unknowns.units[-1] * s[..., None] * channels[..., free[at["delays"]]]
        return np.concatenate([gains[..., free[at["gains"]]], delays], axis=2)


def _transients(normal: Complex, powers: Complex) -> Callable[[Complex], Complex]:
    """Fits transients by least squares, for the whitened response H with this HᴴH at each line.

    The function takes Hᴴ times some whitened columns, and gives the transient in each.
    """
    (lines, n, _), count = normal.shape, powers.shape[1]
    pairs = (powers.conj()[:, :, None] * powers[:, None]).reshape(lines, -1)
    gram = (pairs.T @ normal.reshape(lines, -1)).real.reshape(count, count, n, n)
    gram = gram.swapaxes(1, 2).reshape(count * n, -1)
    gram += 1e-11 * np.diag(gram.diagonal())  # singular if a floor has no sensor, so never inverted

    def fitted(pulls: Complex) -> Complex:
        sums = (powers.conj().T @ pulls.reshape(lines, -1)).real.reshape(count * n, -1)
        coefficients = np.linalg.solve(gram, sums).reshape(count, -1)
        return np.asarray(powers @ coefficients).reshape(pulls.shape)

    return fitted


def _times(matrices: Complex, vectors: Complex) -> Complex:
    return np.asarray(np.einsum("lij,lj->li", matrices, vectors))


def _adjoint(matrices: Complex) -> Complex:
    return matrices.conj().swapaxes(1, 2)


def _squares(values: Complex) -> Floats:
    """Each line's sum of them."""
    return np.asarray((values.real**2 + values.imag**2).reshape(len(values), -1).sum(axis=1))
