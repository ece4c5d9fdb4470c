"""What can change in a frame or its sensors, as unknowns of the model that are then set free."""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.fitting.belief import Belief
from estimators.model.changes import Change, Kind

COLUMNS_SD, BEAMS_SD, BRACE_SD = 0.8, 0.8, 0.5
"""The size that a change is expected to have, in the units of `Unknowns`, as are those below."""
ALONG_SD = 0.7
"""Of the damping that a storey loses or gains along with its stiffness."""
DAMPER_SD, MASS_SD, GAIN_SD, DELAY_SD = 10.0, 0.3, 0.3, 0.5


class Cause(NamedTuple):
    """`place` counts from 0: a storey, a floor, or a channel of `Sensors.signals`.

    Attributes:
        part: Which member, or "delay". Empty for a storey as a whole, and for a gain.
        entries: The unknowns that it sets free. The first says how large it is.
    """

    kind: Kind
    place: int
    part: str
    entries: tuple[int, ...]
    sd: tuple[float, ...]

    def storeys(self, count: int) -> range:
        """Those whose stiffness it changes directly."""
        if self.kind != "stiffness":
            return range(0)
        return range(self.place, min(self.place + 1 + (self.part == "beams"), count))


def causes(belief: Belief, *, drawn: bool) -> list[Cause]:
    """All that this model has. Members are told apart only if they are `drawn`."""
    at, free, frame = belief.unknowns.at, belief.free, belief.unknowns.start.structure
    found, coupled = [], bool(frame.members and not frame.members.rigid)

    def add(kind: Kind, place: int, part: str, **sd: float) -> None:
        entries = {at[name].start + place + (name == "joints"): each for name, each in sd.items()}
        if free[next(iter(entries))]:
            kept = {entry: each for entry, each in entries.items() if free[entry]}
            found.append(Cause(kind, place, part, tuple(kept), tuple(kept.values())))

    for s in range(frame.floors):
        if drawn and coupled:
            add("stiffness", s, "columns", columns=COLUMNS_SD, dashpots=ALONG_SD)
            add("stiffness", s, "braces", braces=BRACE_SD, dashpots=ALONG_SD)
        else:
            add("stiffness", s, "", columns=COLUMNS_SD, braces=BRACE_SD, dashpots=ALONG_SD)
        if coupled:
            add("stiffness", s, "beams", joints=BEAMS_SD)
        add("damping", s, "", dashpots=DAMPER_SD)
        add("mass", s, "", masses=MASS_SD)
    for channel in range(len(belief.unknowns.signals)):
        add("sensor", channel, "", gains=GAIN_SD)
        add("sensor", channel, "delay", delays=DELAY_SD)
    return found


def variance(belief: Belief, freed: list[Cause]) -> Floats:
    """What these causes add to the covariance of the free unknowns."""
    added = np.zeros(len(belief.mean))
    for cause in freed:
        added[list(cause.entries)] += np.square(cause.sd)
    return np.diag(added[belief.free])


def sized(cause: Cause, belief: Belief, x: Floats, *, drawn: bool) -> list[Change]:
    """The cause as changes with no time yet, given the unknowns after it."""
    unknowns, s, entry = belief.unknowns, cause.place, cause.entries[0]
    before, after = unknowns.matrices(belief.mean), unknowns.matrices(x)
    was, now = belief.stiffness(), belief.stiffness(x)
    if cause.kind == "sensor":
        others = np.arange(len(before.gains)) != s
        gains, delays = after.gains / before.gains, after.delays - before.delays
        sensor = unknowns.signals[s]
        if cause.part:
            return [
                Change("sensor", sensor, 1.0, delay=float(delays[s] - np.median(delays[others])))
            ]
        return [Change("sensor", sensor, float(gains[s] / np.median(gains[others])))]
    if cause.kind == "mass":
        return [Change("mass", s + 1, float(after.masses[s] / before.masses[s]))]
    if cause.kind == "damping":
        share = unknowns.start.structure.masses[s:].sum() / (len(was) - s)
        dashpots = [
            each.damping.dashpots[s]
            + each.damping.retardation * was[s]
            + each.damping.drag * share / 2
            for each in (before, after)
        ]
        least = 0.1 * unknowns.units[2][s]
        return [Change("damping", s + 1, float(max(dashpots[1], least) / max(dashpots[0], least)))]

    storeys = tuple(
        (at + 1, float(was[at]), float(now[at] / was[at])) for at in cause.storeys(len(was))
    )
    ratio, part = float(np.exp(x[entry] - belief.mean[entry])), cause.part
    if part == "braces":
        braces = [float(unknowns.members(each).braces[s]) for each in (belief.mean, x)]
        ratio, part = max(braces[1], 0) / (braces[0] or 1), part * bool(braces[0] > 0.05 * was[s])
    if drawn and part:
        return [Change("stiffness", s + 1, ratio, member=part, storeys=storeys)]
    return [Change("stiffness", each[0], each[2], storeys=(each,)) for each in storeys]
