"""Where each quantity starts, in a kernel's state and in a row of its signals."""

from typing import NamedTuple

from estimators.jit import step
from estimators.model.equation import LAGS, Layout

__all__ = ["LAGS", "Columns", "columns", "layout"]


class Columns(NamedTuple):
    """A row from `Kinematics`: [a, u, x, ẋ] filtered for the fit, and then the same unfiltered."""

    motion: int
    plain: int


@step
def layout(floors: int) -> Layout:
    """`Model.state` of a linear structure with one input."""
    return Layout(floors, 2 * floors, 2 * floors, 3 * floors, 3 * floors + 1, 3 * floors + LAGS)


@step
def columns(floors: int, inputs: int = 1) -> Columns:
    """The signals of a structure with so many floors and inputs."""
    return Columns(floors + inputs, 3 * floors + inputs)
