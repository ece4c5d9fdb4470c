"""``labapp reproduce``."""

import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from matplotlib.figure import Figure

from labapp.cli.terminal import print_table, progress_bar
from labapp.errors import LabError
from labapp.papers import PAPERS
from labapp.papers.common import Options
from labapp.reports.figures import save_figure
from labapp.reports.page import Block, save_blocks


def reproduce(name: str | None, out: Path, runs: int, seeds: int) -> None:
    """Run one paper's examples, or all, and write a page and plots for each."""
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
