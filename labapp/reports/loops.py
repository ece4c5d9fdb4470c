"""The report's section on each storey's loop of shear against drift."""

import numpy as np
from matplotlib.figure import Figure

from estimators.signals.loops import Loops
from labapp.recording import Recording
from labapp.reports.figures import styled
from labapp.reports.page import Block, Heading
from labapp.reports.style import series_colour
from labapp.results.loops import NO_LOOP, LoopReader, energy_text

SHOWN = 4000
"""The most samples that are drawn."""


def loop_blocks(recording: Recording) -> list[Block]:
    """Nothing if the sensors give no storey's loop."""
    setup, reader = recording.setup, LoopReader(recording.setup)
    energy = reader.energy(recording, recording.length) if reader.storeys else None
    if energy is None or not energy.any():
        return []
    start = reader.busiest(SHOWN)
    stop = min(start + SHOWN, recording.length)
    source = "integrated from the accelerations, so it shows no permanent set"
    source = "measured" if setup.sensors().displacement_measured else source
    about = (
        f"The loops are those from {start / recording.rate:.1f} to {stop / recording.rate:.1f} s. "
        "The energy is that of the whole recording, by damping and yielding together. The shear "
        f"follows from the masses and the signals, and the drift is {source}."
    )
    titles = {s: f"Storey {s + 1} dissipated {energy_text(energy[s])}" for s in reader.storeys}
    figure = loops_figure(reader.loops(recording, start, stop), titles)
    return [
        Heading("Shear against drift"),
        about,
        figure,
        *[NO_LOOP] * (len(titles) < setup.floors),
    ]


@styled
def loops_figure(loops: Loops, titles: dict[int, str]) -> Figure:
    """One plot for each storey that has a title. Storeys count from 0."""
    columns = min(len(titles), 4 if len(titles) > 9 else 3)
    rows = -(-len(titles) // columns)
    figure = Figure(figsize=(8.5, 0.3 + 2.4 * rows), layout="constrained")
    for place, (storey, title) in enumerate(titles.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        drift, shear = 1000 * loops.drift[:, storey], loops.shear[:, storey]
        unit, size = ("kN", 1000) if np.any(np.abs(shear) > 5000) else ("N", 1)
        axes.plot(drift, shear / size, color=series_colour(storey), linewidth=0.4)
        axes.set(title=title, xlabel="Drift, mm", ylabel=f"Shear, {unit}")
        axes.grid(alpha=0.25)
    return figure
