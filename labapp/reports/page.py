"""Self-contained HTML pages. Whatever a user typed is escaped."""

import base64
import warnings
from collections.abc import Sequence
from datetime import datetime
from importlib import resources
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from labapp.files import drafted, refuse_input
from labapp.reports.figures import picture
from labapp.table import Table
from labapp.version import __version__


class Heading(str):
    """Text that is the title of what follows."""


Block = str | Table | Figure
"""A paragraph or a heading, a table or a plot."""


def save_blocks(title: str, blocks: Sequence[Block], path: Path) -> None:
    """Write a page of blocks, one under another."""
    save_page("page.html", path, title=title, blocks=blocks)


def save_page(template: str, path: Path, **values: object) -> None:
    """Fill one of the templates, and write it."""
    refuse_input(path)
    folder = resources.files("resources")
    pages = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    pages.filters["embedded"] = _embedded
    pages.tests["table"] = lambda block: isinstance(block, Table)
    pages.tests["heading"] = lambda block: isinstance(block, Heading)
    html = pages.get_template(template).render(
        software=f"labapp {__version__}", today=f"{datetime.now():%Y-%m-%d %H:%M}", **values
    )
    with drafted(path, replace=True) as draft:
        draft.write_text(html, encoding="utf-8", errors="replace")


def _embedded(figure: Figure) -> str:
    with warnings.catch_warnings(action="ignore"):  # the browser has glyphs that Matplotlib lacks
        return "data:image/svg+xml;base64," + base64.b64encode(picture(figure, "svg")).decode()
