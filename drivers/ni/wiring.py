"""What is plugged in where."""

from dataclasses import dataclass

from drivers.rig import Quantity


@dataclass(frozen=True, kw_only=True)
class Input:
    """A sensor on an analogue input."""

    name: str
    channel: str
    quantity: Quantity
    sensitivity: float | None
    """Volts for each SI unit. None asks the sensor's TEDS."""
    iepe: bool = False
    delay: float | None = None
    """Seconds. None asks the device."""
    highpass: float | None = None
    """Hz. None takes the module's usual corner."""


@dataclass(frozen=True, kw_only=True)
class Valves:
    """The digital lines of one stiffness element."""

    lines: tuple[str, ...]
    open_high: bool
    safe_open: bool


@dataclass(frozen=True, kw_only=True)
class Wiring:
    """A whole rig. `ceiling` is in volts, and `settle` in seconds."""

    rate: float
    inputs: tuple[Input, ...]
    output: str
    ceiling: float
    valves: tuple[Valves, ...] = ()
    wire_back: str | None = None
    settle: float = 0.0
    iepe_current: float | None = None
    match_coupling: bool = True
