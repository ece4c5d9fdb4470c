"""``labapp study`` and ``labapp reproduce``."""

import math
import sys
from collections.abc import Iterable
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from labapp.cli.terminal import compile_with_progress, listed, print_table, progress_bar, warn
from labapp.control.excitation import Drive
from labapp.errors import LabError
from labapp.files import file_stem
from labapp.papers import PAPERS
from labapp.papers.common import Options
from labapp.reports.figures import save_figure
from labapp.reports.page import Block, save_blocks
from labapp.setups.files import load_setup, revised
from labapp.studies.running import run_study
from labapp.studies.summary import problems, runs_table, study_figure, summary_table
from labapp.studies.trials import Trial, onset_of, trial_setup

MOST_TRIALS = 1_000_000
SEVERITIES = {False: "2,5,10", True: "20,40"}
"""By default, for a frame and for a truss."""


def _numbers(option: str, text: str) -> list[float]:
    try:
        numbers = [float(item.removesuffix("%")) for item in listed(option, text)]
    except ValueError:
        numbers = [math.nan]
    if not all(0 <= number < math.inf for number in numbers):
        raise LabError(f"{option} takes per cents, as in 2,5,10, not {text!r}.")
    return list(dict.fromkeys(numbers))


def study(
    source: str,
    *,
    places: str | None,
    severities: str | None,
    noise: str | None,
    sensors: list[str],
    seeds: int,
    methods: str | None,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Run the sweep, print its table, and write its files."""
    setup = load_setup(source)
    chosen = listed("--methods", methods.lower()) if methods is not None else setup.methods
    setup = revised(setup, tracking={"methods": chosen})
    if setup.truss and places is None:
        raise LabError("Say which members to damage, as in --members 5-18,3-39+3-18.")
    sweeps: tuple[list[Any], ...] = (
        listed("--storeys", places) if places is not None else list(map(str, setup.numbers)),
        _numbers(
            "--severities", SEVERITIES[bool(setup.truss)] if severities is None else severities
        ),
        [100 * setup.simulation.noise] if noise is None else _numbers("--noise", noise),
        list(dict.fromkeys(",".join(listed("--sensors", kept)) for kept in sensors or ["all"])),
    )
    if (count := seeds * math.prod(map(len, sweeps))) > MOST_TRIALS:
        raise LabError(f"That makes {count:,} runs, and the limit is {MOST_TRIALS:,}.")
    first, trials = setup.excitation.seed, list[Trial]()
    for place, severity, level, kept in product(*sweeps):
        trials += (Trial(place, severity, level, kept, first + run) for run in range(seeds))
        trial_setup(setup, trials[-1])  # a mistake shows before any work is done
    Drive(setup)  # as does an excitation that cannot be played

    folder = out or Path(f"study-{file_stem(setup.name)}")
    if not scheduler:
        compile_with_progress(setup.methods)
    print(f"{count} runs, kept in {folder}. The same command resumes them.", file=sys.stderr)
    with progress_bar("Running", count, plain=True) as advance:
        journal = folder / "journal.jsonl"
        results = run_study(
            setup, trials, journal, workers=workers, scheduler=scheduler, progress=advance
        )
    table = summary_table(results, "Member" if setup.truss else "Storey")
    when = "against a sound truss" if setup.truss else f"with the damage at {onset_of(setup):g} s"
    print(f"{setup.name}: simulated tests of {setup.duration:g} s, {when}.\n")
    print_table(table)
    for problem in problems(results):
        warn(problem)
    if all(outcome.problem for outcomes in results.values() for outcome in outcomes):
        raise LabError("No method gave a result.")
    table.save(folder / "summary.csv")
    runs_table(results).save(folder / "runs.csv")
    save_figure(study_figure(results), folder / "plots.png")
    print(f"Wrote summary.csv, runs.csv and plots.png in {folder}.", file=sys.stderr)


def reproduce(name: str | None, out: Path, runs: int) -> None:
    """Run one paper's examples, or all, and write a page and plots for each."""
    if name and name.lower() not in PAPERS:
        raise LabError(f"There is no paper {name!r}; choose from {', '.join(PAPERS)}.")
    for paper in [name.lower()] if name else PAPERS:
        print(f"{PAPERS[paper]}\n", flush=True)
        options = Options(runs, lambda label, total: progress_bar(label, total, plain=True))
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
