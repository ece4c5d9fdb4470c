"""The calibrated model in a report: its sentences, its sensors, and its responses."""

import numpy as np
from matplotlib.figure import Figure

from labapp.reports.figures import set_logarithmic, styled
from labapp.reports.page import Block, Heading
from labapp.reports.style import series_colour
from labapp.results.calibration import CalibrationView, Responses, shown_columns


def calibration_blocks(view: CalibrationView | None) -> list[Block]:
    """Empty if there was no calibration."""
    if not view:
        return []
    responses = view.responses()
    figures = [_figure(responses)] if responses and len(responses.hertz) else []
    return [Heading("The calibrated model"), *view.sentences, *figures, view.table()]


@styled
def _figure(responses: Responses) -> Figure:
    figure = Figure(figsize=(8.5, 4.6), layout="constrained")
    size, phase = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    for at in shown_columns(responses):
        colour, name = series_colour(at), responses.names[at]
        for values, style, label in (
            (responses.measured, "-", name),
            (responses.modelled, "--", None),
        ):
            width = 0.9 if label else 1.3
            size.plot(
                responses.hertz, np.abs(values[:, at]), style, color=colour, lw=width, label=label
            )
            phase.plot(
                responses.hertz, np.angle(values[:, at], deg=True), style, color=colour, lw=width
            )
    set_logarithmic(size, "y")
    size.set(
        ylabel="Acceleration over the input", title="Measured (solid), and the model's (dashed)"
    )
    phase.set(xlabel="Frequency, Hz", ylabel="Phase, °", yticks=[-180, 0, 180])
    figure.legend(loc="outside right upper", frameon=False)
    return figure
