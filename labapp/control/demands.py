"""What a test in N or g will ask of the shaker, by the FE model, against the shaker's ratings."""

from typing import NamedTuple

import numpy as np

from drivers.rig import GRAVITY, Floats
from labapp.control.excitation import Drive, band_taper
from labapp.control.feedback.balance import accelerance
from labapp.control.level import level_text
from labapp.setups.setup import Setup
from labapp.table import Table

MOST_SAMPLES = 200_000
SHOWN = {"stroke": ("mm", 1e3), "velocity": ("m/s", 1), "force": ("N", 1), "acceleration": ("g", 1)}
"""Each rating's unit in a table, and how many of those its own unit has."""


class Demand(NamedTuple):
    """The peak that is needed of one of `Ratings`, and that rating, in the units of `SHOWN`."""

    name: str
    unit: str
    needed: float
    rating: float

    @property
    def share(self) -> float:
        """NaN without a rating."""
        return self.needed / self.rating


def demands(setup: Setup) -> list[Demand]:
    """Empty for a level in volts, whose motion is not known until it is played."""
    control = setup.channels[setup.control_column or 0]
    if setup.target is None or not (setup.controls_input or control.floor):
        return []
    excitation, (low, high) = setup.excitation, setup.driven_band
    if excitation.kind in ("sine", "sweep"):
        each_line = np.abs(_transfer(setup, np.geomspace(low, high, 500), inverted=True))
        peaks = 2**0.5 * setup.target * each_line.max(axis=0)
    else:
        drive = Drive(setup)
        wanted = setup.target * drive.take(count := min(drive.end, MOST_SAMPLES))
        hertz = np.arange(1, count + 1) * setup.sample_rate / (2 * count)
        lines = np.fft.rfft(wanted, 2 * count)[1:] * band_taper(hertz, (low / 2, high * 2))
        spectra = lines[:, None] * _transfer(setup, hertz, inverted=excitation.equalises)
        motions = np.fft.irfft(np.pad(spectra, [(1, 0), (0, 0)]), axis=0)[:count]
        peaks = np.abs(motions).max(axis=0) * wanted.std() / motions[:, -1].std()
    return [
        Demand(name, unit, float(peak * size), (getattr(setup.shaker, name) or np.nan) * size)
        for (name, (unit, size)), peak in zip(SHOWN.items(), peaks, strict=False)
    ]


def _transfer(setup: Setup, hertz: Floats, *, inverted: bool) -> np.ndarray:
    """Each of `SHOWN`, and then the control channel: for a unit of that, or of the input."""
    floors, at, s = accelerance(setup, hertz), setup.excitation.at, 2j * np.pi * hertz
    floor, one = setup.channels[setup.control_column or 0].floor or 1, np.ones(len(hertz))
    moved = floors[:, at - 1] if isinstance(at, int) else one
    force = one if isinstance(at, int) else floors @ setup.structure.masses
    control = one if setup.controls_input else floors[:, floor - 1]
    columns = np.column_stack([moved / s**2, moved / s, force, moved / GRAVITY, control])
    return columns / control[:, None] if inverted else columns


def excess(setup: Setup, needs: list[Demand]) -> str:
    """Why the shaker cannot do it, and the level that it could. Empty if it can."""
    if not (over := [each for each in needs if each.share > 1]):
        return ""
    worst = max(over, key=lambda each: each.share)
    fits = level_text(setup, 20 * np.log10(0.99 / worst.share), relative=False)
    return (
        f"the test needs a peak {worst.name} of {worst.needed:.3g} {worst.unit}, and the shaker is "
        f"rated for {worst.rating:g} {worst.unit}. A level of {fits} would fit"
    )


def demand_table(needs: list[Demand]) -> Table:
    """One row a rating."""
    return Table.of_columns(
        "What the test needs of the shaker",
        ("Peak", "", [f"{each.name}, {each.unit}" for each in needs]),
        ("Needed", ".3g", [each.needed for each in needs]),
        ("Rating", "g", [each.rating for each in needs]),
        ("Used, %", ".0f", [100 * each.share for each in needs]),
    )


def demands_in_words(needs: list[Demand]) -> str:
    """The same in a line."""
    parts = (
        f"{e.name} {e.needed:.3g} {e.unit}" + f" ({100 * e.share:.0f} %)" * bool(e.share >= 0)
        for e in needs
    )
    return f"The shaker's peaks, with the share of any rating: {', '.join(parts)}." * bool(needs)
