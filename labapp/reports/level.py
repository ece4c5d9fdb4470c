"""A report's section on a level in N or g."""

from matplotlib.figure import Figure

from labapp.control.level import level_text
from labapp.offline.following import Following, following
from labapp.recording import Recording
from labapp.reports.figures import set_logarithmic, styled
from labapp.reports.page import Block, Heading
from labapp.reports.style import FOLLOWING
from labapp.setups.setup import Setup


def level_blocks(recording: Recording) -> list[Block]:
    """What was asked and reached, the tolerance, and plots. Nothing for a level in volts."""
    setup, found = recording.setup, following(recording, recording.length)
    if not found:
        return []
    said = [
        f"Asked: {level_text(setup)}.",
        *(event.text for event in recording.events if event.kind == "reached"),
        f"It warns at ±{setup.safety.level_warn:g} dB, and aborts at "
        f"+{setup.safety.level_abort:g} dB.",
        found.sentence * setup.excitation.equalises,
    ]
    return [Heading("Level"), " ".join(filter(None, said)), _figure(setup, found)]


@styled
def _figure(setup: Setup, found: Following) -> Figure:
    whole, safety = setup.excitation.equalises, setup.safety
    figure = Figure(figsize=(8.5, 4 if whole else 2), layout="constrained")
    plots = figure.subplot_mosaic("mmmss;lllss" if whole else "l")
    level = plots["l"]
    level.plot(found.times, found.decibels, color="0.25", lw=0.8)
    for limit, look in (
        (safety.level_warn, ":"),
        (-safety.level_warn, ":"),
        (safety.level_abort, "--"),
    ):
        level.axhline(limit, color=FOLLOWING["Achieved"], ls=look, lw=1)
    level.set(xlabel="Time, s", ylabel="Level, dB over what was asked")
    if not whole:
        return figure
    for at, (name, colour) in enumerate(FOLLOWING.items()):
        plots["m"].plot(found.times, found.motions[:, at], color=colour, lw=1.6 - at)
        plots["s"].plot(found.hertz, found.spectra[:, at], color=colour, lw=2.4 - at, label=name)
    plots["m"].set(ylabel=f"Control channel, {found.unit}")
    level.sharex(plots["m"])
    plots["s"].set(xlabel="Frequency, Hz", ylabel=f"Response spectrum at 5 %, {found.unit}")
    set_logarithmic(plots["s"], "x")
    plots["s"].legend(frameon=False)
    return figure
