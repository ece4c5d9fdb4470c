"""Open the manual in the browser. It needs no network."""

import webbrowser
from pathlib import Path
from typing import Annotated

import platformdirs
from typer import Option

from labapp.files import drafted, refuse_input
from labapp.manual import manual_html, pages


def command(
    out: Annotated[Path | None, Option(metavar="FILE.html", help="Only write it here.")] = None,
) -> None:
    """``labapp manual``."""
    path = out or platformdirs.user_cache_path("labapp", False) / "manual.html"
    refuse_input(path)
    with drafted(path, replace=True) as draft:
        draft.write_text(manual_html(pages()), encoding="utf-8")
    print(path)
    if not out:
        webbrowser.open(path.as_uri())
