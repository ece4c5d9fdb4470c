"""Where each quantity starts, in a kernel's state and in a row of its signals."""

from typing import NamedTuple

from estimators.algebra.jit import step

LAGS = 3
"""The inputs that the state keeps."""


class Layout(NamedTuple):
    """The state ``z = [x, ẋ, w, u(k), u(k−1), u(k−2)]``. The motion [x, ẋ] comes first."""

    w: int
    """Each floor's model noise."""
    u: int
    """The newest input."""
    size: int


class Columns(NamedTuple):
    """A row from `Kinematics`: [a, u, x, ẋ] filtered for the fit, and then the same unfiltered."""

    motion: int
    plain: int


@step
def layout(floors: int) -> Layout:
    """The state of a structure with so many floors."""
    return Layout(2 * floors, 3 * floors, 3 * floors + LAGS)


@step
def columns(floors: int) -> Columns:
    """The signals of a structure with so many floors."""
    return Columns(floors + 1, 3 * floors + 1)
