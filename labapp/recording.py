"""A finished record of a test, whichever kind of file it came from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from drivers.rig import Floats
from labapp.errors import LabError
from labapp.events import Event
from labapp.setups.files import revised
from labapp.setups.setup import Setup


@dataclass(frozen=True, kw_only=True)
class Recording:
    """Evenly sampled channels in SI units, with their setup. A missing sample is NaN.

    Attributes:
        path: The file.
        setup: Its channels are the columns of `read`, and its rate is the recording's.
        length: The number of samples.
        read: Gives the rows from one sample up to another.
        drive: Likewise for the drive in volts, if it was recorded.
        control: Likewise, for a level in N or g: the waveform that was wanted of the control
            channel, and the decibels by which the level was above what was asked.
        events: The log, in order of time.
        source: "simulated", "hardware", or "imported" for another program's file.
        ended: Why the test ended. Empty for another program's file.
        created: When the test started, in ISO 8601. Empty if that is not known.
        warnings: What was wrong with the file.
    """

    path: Path
    setup: Setup
    length: int
    read: Callable[[int, int], Floats] = field(repr=False)
    drive: Callable[[int, int], Floats] | None = field(default=None, repr=False)
    control: Callable[[int, int], Floats] | None = field(default=None, repr=False)
    events: tuple[Event, ...] = ()
    source: str = "imported"
    ended: str = ""
    created: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def rate(self) -> float:
        """Samples a second."""
        return self.setup.sample_rate

    @property
    def duration(self) -> float:
        """Seconds."""
        return self.length / self.rate

    def tracked_with(self, **tracking: Any) -> Self:
        """The same samples, to be analysed with other `methods` or another `first_guess`."""
        return replace(self, setup=revised(self.setup, tracking=tracking))

    def under(self, setup: Setup) -> Self:
        """The same samples, with another setup's structure and tracking settings."""
        if bool(setup.truss) != bool(self.setup.truss):
            raise LabError(f"Of {self.path} and the setup, one is a truss and the other a frame.")
        keys = "truss" if setup.truss else "structure", "members", "tracking", "uncertainty"
        tables = {key: getattr(setup, key) for key in keys}
        return replace(self, setup=revised(self.setup, **tables))

    def earlier_than(self, other: Self) -> bool:
        """Whether both have a date, and this one's comes first."""
        dates = [datetime.fromisoformat(each.created) for each in (self, other) if each.created]
        return len(dates) == 2 and dates[0].timestamp() < dates[1].timestamp()

    def channels(self) -> dict[str, Floats]:
        """Every channel as an array, by name."""
        names = (channel.name for channel in self.setup.channels)
        return dict(zip(names, self.read(0, self.length).T, strict=True))

    def to_sep005(self) -> list[dict[str, Any]]:
        """Every channel as a time series of SDyPy's SEP 005."""
        letters = {"acceleration": "a", "force": "f", "displacement": "d", "strain": "e"}
        return [
            {
                "name": channel.name,
                "data": data,
                "unit_str": channel.stored_unit,
                "fs": self.rate,
            }
            | ({"quantity": letters[channel.quantity]} if channel.quantity in letters else {})
            for channel, data in zip(self.setup.channels, self.channels().values(), strict=True)
        ]
