"""Simulate many tests, to learn whether the rig would detect some damage."""

import math
import sys
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from labapp.cli.options import (
    Methods,
    SetupName,
)
from labapp.cli.terminal import (
    compile_with_progress,
    listed,
    print_table,
    progress_bar,
    warn,
)
from labapp.control.excitation import Drive
from labapp.errors import LabError
from labapp.files import file_stem
from labapp.reports.figures import save_figure
from labapp.setups.files import load_setup, revised
from labapp.studies.running import run_study
from labapp.studies.summary import problems, runs_table, study_figure, summary_table
from labapp.studies.trials import Trial, onset_of, trial_setup

MOST_TRIALS = 1_000_000
SEVERITIES = {False: "2,5,10", True: "20,40"}
"""By default, for a frame and for a truss."""


def command(
    source: SetupName,
    places: Annotated[
        str | None,
        Option("--storeys", "--members", metavar="1,2,...", help="What to damage, in turn."),
    ] = None,
    severities: Annotated[
        str | None, Option(metavar="2,5,...", help="Per cents of its stiffness. 0 is no damage.")
    ] = None,
    noise: Annotated[
        str | None, Option(metavar="2,5,...", help="Per cents of each channel's RMS.")
    ] = None,
    sensors: Annotated[
        list[str] | None, Option(metavar="a1,a3,...", help="Channels to keep, or all. Repeatable.")
    ] = None,
    seeds: Annotated[int, Option(metavar="N", min=1, help="Runs of each case.")] = 10,
    methods: Methods = None,
    out: Annotated[Path | None, Option(metavar="FOLDER", help="By default study-NAME.")] = None,
    workers: Annotated[int | None, Option(metavar="N", min=1, help="By default all cores.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Of a Dask cluster.")] = None,
) -> None:
    """``labapp study``."""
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


def _numbers(option: str, text: str) -> list[float]:
    try:
        numbers = [float(item.removesuffix("%")) for item in listed(option, text)]
    except ValueError:
        numbers = [math.nan]
    if not all(0 <= number < math.inf for number in numbers):
        raise LabError(f"{option} takes per cents, as in 2,5,10, not {text!r}.")
    return list(dict.fromkeys(numbers))
