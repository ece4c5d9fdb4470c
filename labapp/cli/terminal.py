"""Tables and progress bars. Users' text is never read as markup."""

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

_UNBOUNDED = 10_000


def warn(text: str) -> None:
    """Print a warning."""
    print(f"Warning: {text}", file=sys.stderr)


def print_json(value: object) -> None:
    """Print strict JSON."""
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(
    title: str,
    headers: Sequence[str],
    rows: Sequence[Sequence[str]],
    numeric: Sequence[object] = (),
) -> None:
    """Print a table in full, however narrow the terminal. Numeric columns are set to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    right = [*numeric, *[False] * len(headers)]
    columns = (
        Column(text, justify="right" if right[at] else "left") for at, text in enumerate(headers)
    )
    table = Table(*columns, box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1), show_edge=False)
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, emoji=False, highlight=False, width=_UNBOUNDED)
    console.print(*([title] if title else []), table, "", sep="\n")


@contextmanager
def progress_bar(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Gives a function that sets how much is done. Only a terminal shows the bar."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bars:
        task = bars.add_task(label, total=total)
        yield lambda done: bars.update(task, completed=done)


def compile_with_progress(methods: Sequence[str]) -> None:
    """Load the methods' kernels behind a progress bar."""
    from labapp.tracking.analysis import compile_methods

    with progress_bar("Preparing the methods (slow only the first time)", 1) as advance:
        compile_methods(methods, lambda done, total: advance(done / max(total, 1)))
