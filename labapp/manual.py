"""The manual as one page that needs no network, for the window's Help and for a browser."""

import base64
import html
import re
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt

from labapp.errors import LabError, cause

FIRST = ("first-test", "control", "campaigns", "signals", "verdict", "setups", "hardware")
"""The pages that a new user needs first. The others follow by name."""
PICTURE_WIDTH = 820
STYLE = """
body { font-family: sans-serif; max-width: 56em; margin: 1em auto; }
table { border-collapse: collapse; }
th, td { border: 1px solid #999; padding: 3px 6px; text-align: left; }
pre { white-space: pre-wrap; }
"""


class Page(NamedTuple):
    """`name` is also its anchor."""

    name: str
    title: str
    body: str


def pages() -> list[Page]:
    """Every page, in the order to read them."""
    home = Path(str(resources.files("resources")))
    places = home.parent / "labapp_manual", home.parent / "docs"  # in a wheel, and in a checkout
    if not (folder := next((each for each in places if (each / "first-test.md").is_file()), None)):
        raise LabError("The manual is missing from this installation. Install labapp again.")
    others = sorted(path.stem for path in folder.glob("*.md") if path.stem not in FIRST)
    try:
        return [_page(folder / f"{name}.md") for name in (*FIRST, *others)]
    except OSError as error:
        raise LabError(f"Cannot read {error.filename} of the manual: {cause(error)}.") from None


def manual_html(content: list[Page]) -> str:
    """The pages under a list of them."""
    index = " · ".join(f'<a href="#{p.name}">{html.escape(p.title)}</a>' for p in content)
    head = f'<meta charset="utf-8"><title>labapp manual</title><style>{STYLE}</style>'
    body = "<hr>".join([f"<p>{index}</p>", *(page.body for page in content)])
    return f'<!DOCTYPE html><html lang="en"><head>{head}</head><body>{body}</body></html>'


def _page(path: Path) -> Page:
    text, name = path.read_text("utf-8"), path.stem

    def heading(match: re.Match[str]) -> str:
        words = html.unescape(re.sub("<[^>]+>", "", match[2])).lower()
        slug = re.sub(r"[^\w\- ]", "", words).replace(" ", "-")  # as GitHub makes them
        anchor = name if match[1] == "1" else f"{name}--{slug}"
        return f'<h{match[1]}><a name="{anchor}"></a>{match[2]}</h'

    def link(match: re.Match[str]) -> str:
        if inner := re.fullmatch(r"(?:([\w-]+)\.md)?(?:#(.+))?", match[1]):
            anchor = "--".join(filter(None, [inner[1] or name, inner[2]]))
            return f'<a href="#{anchor}">{match[2]}</a>'
        return match[0] if match[1].startswith("http") else match[2]  # source files are not here

    def picture(match: re.Match[str]) -> str:
        kind = "svg+xml" if match[1].endswith(".svg") else match[1].rpartition(".")[2]
        content = base64.b64encode((path.parent / match[1]).read_bytes()).decode()
        return f'<img width="{PICTURE_WIDTH}" src="data:image/{kind};base64,{content}"'

    body = MarkdownIt("commonmark").enable("table").render(text)
    body = re.sub(r'<a href="([^"]+)">(.*?)</a>', link, body, flags=re.DOTALL)
    body = re.sub(r"<h([1-6])>(.*?)</h", heading, body)
    body = re.sub(r'<img src="([^":]+)"', picture, body)
    return Page(name, text.partition("\n")[0].lstrip("# "), body)
