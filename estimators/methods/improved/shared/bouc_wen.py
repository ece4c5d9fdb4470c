"""The flow rule of `model.yielding` in a kernel, and the care that its parameters need."""

import math

from estimators.arrays import Floats
from estimators.jit import step
from estimators.model.equation import BETA, BOUC_WEN, EXPONENT, GAMMA, HARDENING, REFERENCE
from estimators.model.system import Model
from estimators.model.yielding import GUESS_SD

COUNT = len(BOUC_WEN)
FARTHEST = 1.2
"""Beyond this multiple of the reference drift the flow grows no more, so no step can blow up."""
MOST_SHARE = 1.15
"""The most that β, and β + γ, can be with no hardening. At 1 the reference is the yield drift.
Neither is below 0: the element would make energy, and z would run away."""
WIDEST = GUESS_SD[BETA] ** 2
"""The most variance that β and γ keep when the reference drift moves: what they had at first."""
EXPONENTS = 1.0, 6.0
HARDENINGS = 0.0, 1.5
HEADROOM = 1.02
"""The reference drift moves to this multiple of a |z| that exceeds it."""
DUCTILITY = 20.0
"""The largest plastic drift, over the reference drift."""
NOVELTY = 0.1
"""The share of their first variance that the parameters regain as the reference drift grows by a
factor of e. What a storey does at a drift that it has not reached before is known only in part."""


@step
def flow(model: Model, theta: Floats, index: int, rows: Floats, out: Floats, first: int) -> None:
    """Set `out` to a yielding storey's ṗ and its derivatives, by the chain rule.

    Args:
        rows: [x, ẋ, p]: their derivatives, which have θ's from column `first` on, and their values
            in the last column. `out` is one such row.
    """
    at, storey, own = model.state, model.yielding[index], model.parts.bouc_wen + COUNT * index
    beta, gamma, exponent = theta[own + BETA], theta[own + GAMMA], theta[own + EXPONENT]
    below, has_below, stretch = max(storey - 1, 0), storey > 0, 1 + theta[own + HARDENING]
    x, x_below, p = rows[storey], rows[below], rows[at.plastic + index]
    v, v_below = rows[at.velocity + storey], rows[at.velocity + below]
    z, rate = x[-1] - has_below * x_below[-1] - stretch * p[-1], v[-1] - has_below * v_below[-1]

    size = min(max(abs(z) / theta[own + REFERENCE], 1e-9), FARTHEST)
    power, loading = size**exponent, 1.0 if z * rate > 0 else -1.0
    share = power * (loading * beta + gamma)  # ṗ / ḋ
    by_z = rate * share * exponent / z if 1e-9 < size < FARTHEST else 0.0
    for c in range(len(out)):
        out[c] = by_z * (x[c] - has_below * x_below[c] - stretch * p[c])
        out[c] += share * (v[c] - has_below * v_below[c])
    out[first + own + BETA] += rate * power * loading
    out[first + own + GAMMA] += rate * power
    out[first + own + EXPONENT] += rate * share * math.log(size)
    out[first + own + HARDENING] -= by_z * p[-1]
    out[-1] = rate * share


@step
def tend(
    model: Model, z: Floats, theta: Floats, cov: Floats, xi: Floats, yields: object | None
) -> None:
    """Keep the Bouc–Wen parameters in range, and each reference drift at its largest |z|.

    Args:
        cov: It ends with θ.
        xi: A two-step recursion's ∂z/∂θ. For a joint filter it has no rows.
        yields: None for a linear frame, whose kernel is then compiled without any of this.
    """
    if yields is None:
        return
    for index in range(len(model.yielding)):
        storey, own = model.yielding[index], model.parts.bouc_wen + COUNT * index
        p = z[model.state.plastic + index]
        elastic = z[storey] - (z[storey - 1] if storey else 0.0) - p
        reached = min(abs(elastic - theta[own + HARDENING] * p), abs(elastic))  # p is ill known
        _limit(theta, cov, own + EXPONENT, *EXPONENTS)
        _limit(theta, cov, own + HARDENING, *HARDENINGS)
        most, lost = (
            MOST_SHARE / (1 + theta[own + HARDENING]),
            theta[own + BETA] + theta[own + GAMMA],
        )
        least = HEADROOM * reached / theta[own + REFERENCE]
        if least > HEADROOM:
            _rescale(theta, cov, xi, own, least)
        elif lost > most:  # the reference is beyond the yield drift, so a wrong z must have set it
            _rescale(
                theta,
                cov,
                xi,
                own,
                min(max((most / lost) ** (1 / theta[own + EXPONENT]), least), 1.0),
            )
        _recentre(z, storey, len(model.mass), model.state.plastic + index, elastic, theta[own:])
        _limit(theta, cov, own + BETA, 0.0, most)
        _limit(theta, cov, own + GAMMA, -theta[own + BETA], most - theta[own + BETA])


@step
def _recentre(z: Floats, storey: int, floors: int, at: int, elastic: float, law: Floats) -> None:
    """Move the plastic drift, and all the floors that it carries, to where the element can be.

    No accelerometer sees that move, so an estimate can wander along it until z is far beyond yield.
    """
    p, reference, hardening = z[at], law[REFERENCE], max(law[HARDENING], 1e-9)
    low, high = (elastic - reference) / hardening, (elastic + reference) / hardening
    p = min(max(p, low, -DUCTILITY * reference), high, DUCTILITY * reference)
    for floor in range(storey, floors):
        z[floor] += p - z[at]
    z[at] = p


@step
def _limit(theta: Floats, cov: Floats, p: int, low: float, high: float) -> None:
    """Bring a parameter into its range. It is then less sure by as much as it was moved."""
    inside, row = min(max(theta[p], low), high), len(cov) - len(theta) + p
    cov[row, row] += min((theta[p] - inside) ** 2, WIDEST)
    theta[p] = inside


@step
def _rescale(theta: Floats, cov: Floats, xi: Floats, own: int, growth: float) -> None:
    """The same element for another reference drift: β and γ change by ``growth ** n``."""
    first, factor = len(cov) - len(theta), growth ** theta[own + EXPONENT]
    theta[own + REFERENCE] *= growth
    for p in (own + BETA, own + GAMMA):
        theta[p] *= factor
        by_exponent, row, other = theta[p] * math.log(growth), first + p, first + own + EXPONENT
        for j in range(len(cov)):
            cov[row, j] = factor * cov[row, j] + by_exponent * cov[other, j]
        for j in range(len(cov)):
            cov[j, row] = factor * cov[j, row] + by_exponent * cov[j, other]
        for i in range(len(xi)):
            xi[i, p] /= factor
            xi[i, own + EXPONENT] -= by_exponent * xi[i, p]
        if cov[row, row] > WIDEST:
            shrink = math.sqrt(WIDEST / cov[row, row])
            theta[p] *= shrink
            for j in range(len(cov)):
                cov[row, j] *= shrink
                cov[j, row] *= shrink
    for p in range(COUNT):
        cov[first + own + p, first + own + p] += NOVELTY * abs(math.log(growth)) * GUESS_SD[p] ** 2
