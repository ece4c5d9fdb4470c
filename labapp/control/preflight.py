"""What would be refused, clipped or left out of a test, said before anything moves.

The editor, Start, a series and the command line all ask here. These rules are not `Setup`'s own,
because a recording must open whatever its setup says.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from estimators.damage.wording import listed
from labapp.control.demands import demands, excess
from labapp.control.excitation import Drive, beyond_nyquist, read_record, record_motion
from labapp.control.feedback.replication import earlier_run
from labapp.control.level import climb_seconds, most_volts, probe_volts
from labapp.control.stages import stage_setup
from labapp.errors import LabError
from labapp.results.baseline import named_baseline
from labapp.results.loops import LoopReader
from labapp.setups.drive import Ratings
from labapp.setups.files import Problem
from labapp.setups.setup import Setup

MOST_SAMPLES = 200_000
"""Of the drive, that are tried against the ceiling."""
UNPLAYED = 0.05
"""The share of a record's energy that may be cut off without a caution."""
MOST_VOLTS = 10.0
"""No output gives more, so a higher level is a slip of the hand."""
NO_ABORT_LIMIT = Problem(
    ("safety", "drift_abort"),
    "no channel and no drift has an abort level, so only you can stop the shaker if the frame or "
    "a sensor fails",
)


class Review(NamedTuple):
    """No test starts with a refusal. It does with a caution."""

    refusals: list[Problem]
    cautions: list[Problem]


def review(setup: Setup) -> Review:
    """Everything that is wrong with running this setup."""
    if setup.stages and not setup.stage:
        return _review_stages(setup)
    found = Review([], [*_late_or_early_valves(setup), *_modes_left_out(setup)])
    if setup.target is None and setup.shaker != Ratings():
        message = "a level in V cannot be checked against the shaker's ratings"
        found.cautions.append(Problem(("excitation", "unit"), message))
    if setup.ni and setup.mishaps:
        found.cautions.append(Problem(("mishaps",), "only the simulated rig has mishaps"))
    if problem := beyond_nyquist(setup):
        found.refusals.append(problem)
    elif setup.target is not None:
        found.refusals.extend(_feedback_problems(setup))
        _try_the_motion(setup, found)
    elif setup.excitation.kind != "ambient":
        _try_the_drive(setup, found)
    if setup.excitation.kind == "record" and not found.refusals:
        read = (f"in the record, {e[0].lower()}{e[1:].rstrip('.')}" for e in read_record(setup)[1])
        found.cautions.extend(Problem(("excitation", "file"), each) for each in read)
    if setup.tracking.baseline and (unfit := _unfit_baseline(setup)):
        found.refusals.append(Problem(("tracking", "baseline"), unfit))
    if setup.ni and setup.excitation.also_at:
        message = "the other shakers have their own generators, and no stop here can stop them"
        found.cautions.append(Problem(("excitation", "also_at"), message))
    if setup.ni and not (setup.safety.drift_abort or any(each.abort for each in setup.channels)):
        found.cautions.insert(0, NO_ABORT_LIMIT)
    return found


def _review_stages(setup: Setup) -> Review:
    found = Review([], [])
    for number, stage in enumerate(setup.stages, 1):
        try:
            own = review(stage_setup(setup, number))
        except LabError as error:
            own = Review([Problem((), str(error).rstrip("."))], [])
        for problems, more in zip(found, own, strict=True):
            for each in more:
                key = each.where[-1] if each.where else ""
                if each.where[:1] in (("safety",), ("tracking",), ("mishaps",)):
                    problems += [each] * (each not in problems)
                else:
                    where = "stages", number - 1, key if key in type(stage).model_fields else "name"
                    problems.append(Problem(where, f"in stage {number}, {each.message}"))
    if setup.stages[0].elements and not setup.tracking.baseline:
        message = "the first stage is the baseline of all the others, so it should do no damage"
        found.cautions.append(Problem(("stages", 0, "elements"), message))
    if setup.campaign.stop_at_loss and not setup.methods:
        message = "no method runs, so no loss can be found"
        found.refusals.append(Problem(("campaign", "stop_at_loss"), message))
    if setup.campaign.stop_at_drift and not LoopReader(setup).has_drifts:
        message = "these sensors do not give every storey's drift"
        found.cautions.append(Problem(("campaign", "stop_at_drift"), message))
    return found


def cleared(setup: Setup) -> list[str]:
    """The cautions, in sentences. Raises `LabError` if the test may not start."""
    refusals, cautions = review(setup)
    if refusals:
        raise LabError(" ".join(each.sentence for each in refusals))
    return [each.sentence for each in cautions]


def _unfit_baseline(setup: Setup) -> str:
    """Why it cannot serve, if so."""
    if not (path := Path(setup.tracking.baseline or "")).exists():
        return f"there is no file {path}"
    try:
        named_baseline(setup)
    except LabError as error:
        return f"the baseline cannot be used. {str(error).rstrip('.')}"
    return ""


def _try_the_drive(setup: Setup, found: Review) -> None:
    level, ceiling, where = setup.excitation.level, setup.safety.drive_ceiling, "level"
    if level > (ceiling if setup.ni else MOST_VOLTS):  # a simulated rig may be driven into it
        message = f"the level of {level:g} V is above the drive ceiling of {ceiling:g} V"
        found.refusals.append(Problem(("excitation", where), message))
        return
    try:
        drive = Drive(setup)
    except LabError as error:
        found.refusals.append(Problem(("excitation", "file"), str(error).rstrip(".")))
        return
    volts = np.abs(drive.take(min(drive.end, MOST_SAMPLES)))
    if (share := np.mean(volts > ceiling)) > 0:
        message = (
            f"at {level:g} V the drive peaks at {volts.max():.3g} V, so {100 * share:.2g} % of it "
            f"will be clipped at the ceiling of {ceiling:g} V"
        )
        found.cautions.append(Problem(("excitation", where), message))


def _try_the_motion(setup: Setup, found: Review) -> None:
    excitation, where = setup.excitation, "file"
    try:
        if too_much := excess(setup, demands(setup)):
            found.refusals.append(Problem(("excitation", "level"), too_much))
        if excitation.kind == "record":
            motion, played = record_motion(setup) ** 2, round(setup.duration * setup.sample_rate)
            if motion[played:].sum() > UNPLAYED * motion.sum():
                seconds = len(motion) / setup.sample_rate
                message = f"the record lasts {seconds:.0f} s, and the test ends before it has faded"
                found.cautions.append(Problem(("duration",), message))
        where = "improve_on"
        earlier_run(setup)
    except LabError as error:
        found.refusals.append(Problem(("excitation", where), str(error).rstrip(".")))


def _modes_left_out(setup: Setup) -> list[Problem]:
    if setup.excitation.kind in ("sine", "record", "ambient"):
        return []
    (low, high), modes = setup.band, setup.stiffened().frequencies()
    if not (missed := [f"{hertz:.3g}" for hertz in modes if not low <= hertz <= high]):
        return []
    cure = "Widen it, or leave it empty" if setup.excitation.band else "Raise the rate"
    message = (
        f"the band of {low:.3g} to {high:.3g} Hz leaves out the frame's "
        f"mode{'s' * (len(missed) > 1)} at {listed(missed)} Hz. {cure}"
    )
    return [Problem(("excitation", "band"), message)]


def _feedback_problems(setup: Setup) -> list[Problem]:
    problems, at = [], setup.control_column or 0
    channel, excitation = setup.channels[at], setup.excitation
    if probe_volts(setup) > most_volts(setup):
        message = f"the ceiling leaves room for a probe of {most_volts(setup):.2g} V at most"
        problems.append(Problem(("excitation", "probe"), message))
    if channel.abort and (setup.target or 0) >= channel.abort * channel.scale:
        message = f"the level is above the abort level of channel {channel.name!r}"
        problems.append(Problem(("excitation", "level"), message))
    if (needed := climb_seconds(setup) + excitation.ramp) >= setup.seconds:
        message = f"a test needs more than {needed:.0f} s to climb to a level in {excitation.unit}"
        problems.append(Problem(("duration",), message))
    return problems


def _late_or_early_valves(setup: Setup) -> list[Problem]:
    problems, climb = [], climb_seconds(setup) - setup.excitation.lead_in
    for index, element in enumerate(setup.elements):
        if not (time := element.opens_at) or climb <= time < setup.duration:
            continue
        valves = f"the valves of storey {element.storey}"
        message = (
            f"{valves} open at {time:g} s, before the level is reached at about {climb:.0f} s"
            if time < setup.duration
            else f"{valves} will not open: {time:g} s is past the test's {setup.duration:g} s"
        )
        problems.append(Problem(("elements", index, "opens_at"), message))
    return problems
