"""One self-contained HTML page about a recording."""

import base64
import warnings
from datetime import datetime
from importlib import resources
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

import labapp
from estimators import METHODS
from labapp.files import drafted, refuse_input
from labapp.offline.comparison import Comparison
from labapp.offline.figures import picture, signals_figure, tracks_figure
from labapp.offline.tables import remarks, score_table, stiffness_tables
from labapp.setups.files import setup_text


def save_report(comparison: Comparison, path: Path) -> None:
    """Write the report. Whatever a user typed is escaped."""
    recording, setup = comparison.recording, comparison.recording.setup
    refuse_input(path, recording.path)
    groups = {
        title: [
            name
            for name, result in comparison.methods.items()
            if METHODS[name].unknown_input == unknown and result.status != "cannot run"
        ]
        for title, unknown in (("With the measured input", False), ("Without it", True))
    }
    template = (resources.files("resources") / "report.html").read_text("utf-8")
    page = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
        template
    )
    html = page.render(
        comparison=comparison,
        recording=recording,
        setup=setup,
        setup_text=setup_text(setup),
        frequencies=setup.stiffened().frequencies(),
        tracks={
            title: _embedded(tracks_figure([comparison], names))
            for title, names in groups.items()
            if names
        },
        signals=_embedded(signals_figure(recording)),
        tables=[*stiffness_tables(comparison), score_table([comparison])],
        remarks=remarks(comparison),
        log=[event for event in recording.events if event.kind != "verdict"],
        software=f"labapp {labapp.__version__}",
        today=f"{datetime.now():%Y-%m-%d %H:%M}",
    )
    with drafted(path, replace=True) as draft:
        draft.write_text(html, encoding="utf-8", errors="replace")


def _embedded(figure: Figure) -> str:
    with warnings.catch_warnings(action="ignore"):  # the browser has glyphs that Matplotlib lacks
        return "data:image/svg+xml;base64," + base64.b64encode(picture(figure, "svg")).decode()
