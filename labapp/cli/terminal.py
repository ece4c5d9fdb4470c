"""Tables and progress bars. Users' text is never read as markup."""

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from labapp.errors import LabError
from labapp.table import Table

INTERRUPTED = 130
"""The exit status after a stop."""
_UNBOUNDED = 10_000


def warn(text: str) -> None:
    """Print a warning."""
    print(f"Warning: {text}", file=sys.stderr)


def print_json(value: object) -> None:
    """Print strict JSON."""
    print(json.dumps(value, indent=2, allow_nan=False))


def listed(option: str, text: str) -> list[str]:
    """The items of an option's list, each once."""
    if not (items := [item.strip() for item in text.split(",") if item.strip()]):
        raise LabError(f"{option} names nothing. `labapp --help` and `labapp methods` may help.")
    return list(dict.fromkeys(items))


def print_table(table: Table, *, aside: bool = False) -> None:
    """Print a table in full, however narrow the terminal. An `aside` goes to standard error."""
    import rich.box
    import rich.console
    import rich.table

    columns = (
        rich.table.Column(text, justify="right" if form else "left")
        for text, form in zip(table.headers, table.formats, strict=True)
    )
    grid = rich.table.Table(
        *columns, box=rich.box.SIMPLE_HEAD, padding=(0, 0, 0, 1), show_edge=False
    )
    for row in table.texts():
        grid.add_row(*row)
    console = rich.console.Console(
        markup=False, emoji=False, highlight=False, width=_UNBOUNDED, stderr=aside
    )
    console.print(*filter(None, [table.title]), grid, "", sep="\n")


@contextmanager
def progress_bar(
    label: str, total: float, *, plain: bool = False, hidden: bool = False
) -> Iterator[Callable[[float], None]]:
    """Gives a function that sets how much is done. Only a terminal shows the bar.

    With `plain`, a log gets a line at each tenth in its place.
    """
    if hidden or not sys.stderr.isatty():
        told = {0}

        def tell(done: float) -> None:
            if plain and (tenth := int(10 * done / total)) not in told:
                told.add(tenth)
                print(f"{label}: {done:.0f} of {total:.0f}", file=sys.stderr, flush=True)

        yield tell
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bars:
        task = bars.add_task(label, total=total)
        yield lambda done: bars.update(task, completed=done)


def compile_with_progress(methods: Sequence[str]) -> None:
    """Load the methods' kernels behind a progress bar."""
    from labapp.tracking.compiling import compile_methods

    with progress_bar("Preparing the methods (slow only the first time)", 1) as advance:
        compile_methods(methods, lambda done, total: advance(done / max(total, 1)))
