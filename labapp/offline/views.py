"""A view of some signals as plain curves, which the window and the saved pictures both draw."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from drivers.rig import Floats
from labapp.errors import LabError
from labapp.offline.spectra import LEAST_AVERAGES, Spectra, Stretch, density_unit, spectra
from labapp.offline.traces import overview, traces
from labapp.recording import Recording

VIEWS = ("Time", "PSD", "FRF")
POINTS = 2400


class View(NamedTuple):
    """What to show: one of `VIEWS`, of some traces. The rest is as `spectra` takes it."""

    kind: str
    columns: tuple[int, ...]
    stretches: Mapping[str, Stretch]
    reference: int | None = None
    resolution: float | None = None

    def spectra(self, recording: Recording) -> dict[str, Spectra]:
        """The numbers behind a PSD or an FRF."""
        return spectra(recording, self.columns, self.stretches, self.reference, self.resolution)


@dataclass
class Panel:
    """One plot. Its curves are by column and stretch, and share the drawing's `x`."""

    title: str
    logarithmic: bool = False
    wraps: bool = False
    """Whether it is a phase, whose line must break where it jumps by more than 180°."""
    limits: tuple[float, float] | None = None
    curves: dict[tuple[int, str], Floats] = field(default_factory=dict)


class Drawing(NamedTuple):
    """Plots over seconds or hertz, and a sentence on how they were taken."""

    x: Floats
    panels: list[Panel]
    remark: str = ""


def draw(recording: Recording, view: View) -> Drawing:
    """Work a view out. Raises `LabError` with the reason if there is nothing to show."""
    if not view.columns:
        raise LabError("Tick a channel.")
    every = traces(recording)
    units, panels = [trace.unit for trace in every], dict[str, Panel]()
    if view.kind == "Time":
        edges = np.array(list(view.stretches.values()))
        times, rows = overview(recording, view.columns, edges.min(), edges.max(), POINTS)
        for column, values in zip(view.columns, rows.T, strict=True):
            title = f"{every[column].quantity.capitalize()}, {units[column]}"
            panels.setdefault(title, Panel(title)).curves[column, ""] = values
        return Drawing(times, list(panels.values()))

    if view.kind == "FRF" and (view.reference is None or view.columns == (view.reference,)):
        raise LabError("An FRF needs a reference channel, and another channel to lay over it.")
    found = (view if view.kind == "FRF" else view._replace(reference=None)).spectra(recording)
    if view.kind == "FRF" and min(one.averages for one in found.values()) < LEAST_AVERAGES:
        raise LabError(f"An FRF needs {LEAST_AVERAGES} averages. Set the lines further apart.")
    phase, coherence = (
        Panel("Phase, °", wraps=True, limits=(-205, 205)),
        Panel("Coherence", limits=(0, 1.04)),
    )
    for key, one in found.items():
        for at, column in enumerate(view.columns):
            if not one.reference:
                title, values = f"PSD, {density_unit(units[column])}", one.density[:, at]
            elif column != view.reference:
                title, values = (
                    f"FRF, {units[column]} per {one.reference.unit}",
                    abs(one.response[:, at]),
                )
                phase.curves[column, key] = one.phase[:, at]
                coherence.curves[column, key] = one.coherence[:, at]
            else:
                continue
            panel = panels.setdefault(title, Panel(title, logarithmic=True))
            panel.curves[column, key] = np.where(values > 0, values, np.nan)
    remark = " ".join(f"{key}: {one}." if key else f"From {one}." for key, one in found.items())
    return Drawing(one.hertz, [*panels.values(), *[phase, coherence] * bool(one.reference)], remark)
