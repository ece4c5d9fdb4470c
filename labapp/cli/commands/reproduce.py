"""Run a paper's examples as published and improved, beside its own figures."""

import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Annotated

from matplotlib.figure import Figure
from typer import Argument, Option

from labapp.cli.terminal import print_table, progress_bar
from labapp.errors import LabError
from labapp.papers import PAPERS
from labapp.papers.common import Options
from labapp.reports.figures import save_figure
from labapp.reports.page import Block, save_blocks


def command(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="huang, hsieh, liu or sen. By default all.")
    ] = None,
    out: Annotated[Path, Option(metavar="FOLDER", help="For the plots.")] = Path("reproduced"),
    runs: Annotated[int, Option(metavar="N", min=1, help="Of each of the truss's cases.")] = 10,
    seeds: Annotated[int, Option(metavar="N", min=1, help="Of every other example.")] = 3,
) -> None:
    """``labapp reproduce``."""
    if name and name.lower() not in PAPERS:
        raise LabError(f"There is no paper {name!r}; choose from {', '.join(PAPERS)}.")
    for paper in [name.lower()] if name else PAPERS:
        print(f"{PAPERS[paper]}\n", flush=True)
        options = Options(runs, lambda label, total: progress_bar(label, total, plain=True), seeds)
        examples: Iterable[Block] = import_module(f"labapp.papers.{paper}").examples(options)
        blocks, plots = [], 0
        for block in examples:
            blocks.append(block)
            if isinstance(block, Figure):
                save_figure(block, out / f"{paper}-{(plots := plots + 1)}.png")
            elif isinstance(block, str):
                print(f"{block}\n", flush=True)
            else:
                print_table(block)
        save_blocks(PAPERS[paper], blocks, page := out / f"{paper}.html")
        print(f"Wrote {page}, and its plots beside it.\n", file=sys.stderr)
