"""What is plugged in where."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from drivers.rig import Quantity

Kind = Literal["analogue inputs", "analogue outputs", "digital lines"]
Terminal = Literal["differential", "rse", "nrse", "pseudodifferential"]


def same_channel(one: str, other: str) -> bool:
    """The driver ignores case, and a leading slash."""
    return one.strip("/").casefold() == other.strip("/").casefold()


def device_name(channel: str) -> str:
    """That of the card or module that a channel is on."""
    return channel.strip("/").partition("/")[0]


@dataclass(frozen=True, kw_only=True)
class Input:
    """A sensor on an analogue input."""

    name: str
    channel: str
    quantity: Quantity
    sensitivity: float | None
    """Volts for each SI unit. None asks the sensor's TEDS."""
    iepe: bool = False
    ac_coupled: bool = False
    """An IEPE sensor always is."""
    terminal: Terminal | None = None
    """None takes the device's default."""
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
    wire_back: Input | None = None
    watchdog: bool = True
    settle: float = 0.0
    iepe_current: float | None = None
    match_coupling: bool = True

    @property
    def acquired(self) -> tuple[Input, ...]:
        """The inputs, and then the wire-back if there is one."""
        return (*self.inputs, self.wire_back) if self.wire_back else self.inputs

    def channels(self) -> list[tuple[str, Kind]]:
        """Every channel that is used, with its kind."""
        return [
            *((each.channel, "analogue inputs") for each in self.acquired),
            (self.output, "analogue outputs"),
            *((line, "digital lines") for line in self.levels()),
        ]

    def levels(self, opened: Sequence[bool] | None = None) -> dict[str, bool]:
        """Whether each line is high, for these states of the elements or for their safe ones."""
        states = zip(self.valves, opened or [each.safe_open for each in self.valves], strict=True)
        return {
            line: state == valves.open_high for valves, state in states for line in valves.lines
        }
