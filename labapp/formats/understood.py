"""What was understood of another program's file, as one table for the terminal and the window."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from labapp.formats.matching import Reading
from labapp.recording import Recording
from labapp.table import Table


@dataclass(frozen=True, kw_only=True)
class ImportedRecording(Recording):
    """A recording from another program's file, with the table of how that was read."""

    understood: Table
    files: Sequence[Path] = ()
    """The files, if it is joined from several."""


def understood(recording: Recording) -> Table | None:
    """How the recording's file was read. A session needs no explaining, and has no table."""
    return recording.understood if isinstance(recording, ImportedRecording) else None


def understood_table(readings: Sequence[Reading], starts: Sequence[float]) -> Table:
    """A row for each channel, as it is in the file: before it is resampled, shifted or cut."""
    timings = [each.clock.timing for each in readings]
    peaks = (f"{each.peak:.4g} {each.channel.stored_unit}" for each in readings)
    return Table.of_columns(
        "What was understood",
        ("Channel", "", (each.channel.name for each in readings)),
        ("Source", "", (each.column.source for each in readings)),
        ("Rate, Hz", "g", (timing.rate for timing in timings)),
        ("Rate from", "", map(_rate_source, readings)),
        ("Unit", "", (each.scaling.unit for each in readings)),
        ("Unit from", "", (each.scaling.source for each in readings)),
        *[("Start, s", ".4f", starts)] * (max(starts) >= 5e-5),
        ("Length, s", ".2f", (timing.span / timing.rate for timing in timings)),
        ("Peak", "", peaks),
        ("Assumed", "", (", ".join(each.assumed) or "nothing" for each in readings)),
    )


def _rate_source(reading: Reading) -> str:
    """Without the file or the worksheet, which the channel's source names already."""
    part, slash, _ = reading.column.name.partition("/")
    return reading.clock.source.replace(f"'{part}/", "'") if slash else reading.clock.source
