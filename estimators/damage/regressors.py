"""Turns samples into the equations' columns, all in one band, and thins them out.

Every column passes the same filter, so an equation that holds before it holds after it, sample by
sample. With δ² the second difference, a motion x and its acceleration a obey

    δ²(1 + 31/252 δ²) x = Δt² (1 + 13/63 δ² + 23/3780 δ⁴) a

to 0.1 % even at three samples a cycle. So a force passes the left side and a drift's acceleration
the right, and nothing is ever integrated.
"""

from collections.abc import Sequence

import numpy as np

from estimators.arrays import Floats
from estimators.damage.equations import Equation, Term
from estimators.jit import kernel

BAND = 0.6, 1.25
"""Multiples of the lowest and of the highest natural frequency."""
SAMPLES_A_CYCLE = 3
"""Of the highest mode, that are kept at least."""
OFFSET_CYCLES = 10.0
"""Offsets are averaged over this many cycles of the first mode."""
LEAK = 0.25, 1.5
"""The corner, over the first frequency, and the Q of an integration that must not run away."""

_PASS, _SECOND = np.array([0.0, 1, 0]), np.array([1.0, -2, 1])
_ROOTS = np.roots([23 / 3780, 13 / 63, 1])
_UNCHANGED = np.array([1.0, 0, 0, 0, 0])


class Regressors:
    """Call it on successive blocks. Each gives [kept sample, equation, the terms and the target].

    Attributes:
        step: One sample in so many is kept.
    """

    def __init__(self, equations: Sequence[Equation], hertz: Floats, rate: float) -> None:
        first, last = np.minimum(hertz[[0, -1]] / rate, [0.2, 0.33])
        self.step = max(int(1 / (SAMPLES_A_CYCLE * last)), 1)
        width, blank = max(len(each.terms) for each in equations), equations[0].target.channels * 0
        self._shape = len(equations), width + 1
        terms = [
            term
            for each in equations
            for term in (
                *each.terms,
                *[Term(blank, "force")] * (width - len(each.terms)),
                each.target,
            )
        ]
        self._weights = np.array([term.channels for term in terms]).T.copy()
        self._widths = np.array([[term.play, term.dead_zone] for term in terms]).T.copy()
        sections = [_sections(term, first, last, 1 / rate) for term in terms]
        self._sections = np.moveaxis(np.array(sections), 0, -1).copy()
        self._memory = np.zeros((len(self._sections), 2, len(terms)))
        self._slipped, self._offsets = np.zeros(len(terms)), np.zeros(len(blank))
        self._span, self._count = OFFSET_CYCLES / first, 0

    def __call__(self, block: Floats) -> Floats:
        """A NaN in the block counts as no motion."""
        kept = (self._count + len(block)) // self.step - self._count // self.step
        rows = np.zeros((kept + 1, len(self._slipped)))
        _run(
            block,
            self._count,
            self.step,
            self._span,
            self._offsets,
            self._weights,
            self._widths,
            self._slipped,
            self._sections,
            self._memory,
            rows,
        )
        self._count += len(block)
        return rows[:kept].reshape(kept, *self._shape)


def _sections(term: Term, first: float, last: float, dt: float) -> list[Floats]:
    """A term's biquads as [b0, b1, b2, a1, a2]: one before its operator, and three after it."""
    before, form = _UNCHANGED, term.form
    if form == "drift" and (term.play or term.dead_zone):  # an operator needs the drift itself
        before = _biquad(dt**2 * (_PASS + _SECOND / 12), LEAK[0] * first, LEAK[1])
        form = "force"
    slope = np.array([1.0, 0, -1]) / (4 * np.pi * first)
    one, other = {
        "force": (_SECOND, _PASS + 31 / 252 * _SECOND),
        "force rate": (_SECOND, slope),
        "force curvature": (_SECOND, _SECOND / dt**2),
        "drift": (dt**2 * (_PASS - _SECOND / _ROOTS[0]), _PASS - _SECOND / _ROOTS[1]),
        "drift rate": (dt**2 * (_PASS + _SECOND / 12), slope),
    }[form]
    low, high = BAND[0] * first, BAND[1] * last
    return [
        before,
        _biquad(_SECOND, low, 0.541),  # with the next, a Butterworth high-pass of fourth order
        _biquad(one, low, 1.307),
        _biquad(other, high, 0.707),
    ]


def _biquad(numerator: Floats, cycles_a_sample: float, q: float) -> Floats:
    pole = np.exp(2 * np.pi * cycles_a_sample * (-1 / (2 * q) + 1j * np.sqrt(1 - 1 / (4 * q * q))))
    return np.array([*numerator, -2 * pole.real, abs(pole) ** 2])


@kernel
def _run(
    block: Floats,
    count: int,
    step: int,
    span: float,
    offsets: Floats,
    weights: Floats,
    widths: Floats,
    slipped: Floats,
    sections: Floats,
    memory: Floats,
    rows: Floats,
) -> None:
    kept, columns = 0, len(slipped)
    for t in range(len(block)):
        count += 1
        row = rows[kept]
        for j in range(columns):
            row[j] = 0.0
        for c in range(len(offsets)):
            if not np.isnan(block[t, c]):
                offsets[c] += (block[t, c] - offsets[c]) / min(count, span)
                for j in range(columns):
                    row[j] += weights[c, j] * (block[t, c] - offsets[c])
        for i in range(len(sections)):
            for j in range(columns):
                x = row[j]
                row[j] = y = sections[i, 0, j] * x + memory[i, 0, j]
                memory[i, 0, j] = sections[i, 1, j] * x - sections[i, 3, j] * y + memory[i, 1, j]
                memory[i, 1, j] = sections[i, 2, j] * x - sections[i, 4, j] * y
            if i == 0:
                for j in range(columns):
                    play, dead_zone = widths[0, j], widths[1, j]
                    slipped[j] = x = min(max(slipped[j], row[j] - play), row[j] + play)
                    row[j] = x - min(max(x, -dead_zone), dead_zone)
        kept += count % step == 0
