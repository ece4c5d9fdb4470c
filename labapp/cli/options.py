"""The arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

SetupName = Annotated[
    str,
    Argument(
        metavar="SETUP",
        help="A TOML file, or a preset: case1, case2, case3, realistic, truss, campaign.",
    ),
]
File = Annotated[Path, Argument(metavar="RECORDING", help="A session, or another program's file.")]
ForFile = Annotated[
    str | None, Option("--setup", metavar="SETUP", help="Explains another program's file.")
]
Methods = Annotated[
    str | None, Option(metavar="a,b,...", help="By default the setup's, or the paper's eight.")
]
Baseline = Annotated[
    Path | None, Option(metavar="RECORDING", help="An earlier recording of the sound frame.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Out = Annotated[Path | None, Option(metavar="FILE.h5", help="By default named by date.")]
Fast = Annotated[bool, Option("--fast", help="Simulate without waiting for the clock.")]
Arm = Annotated[bool, Option("--arm", help="Let real hardware move.")]
Unit = Annotated[str | None, Option(metavar="V|N|g", help="Of the level. Feedback holds N and g.")]
Detail = Annotated[str | None, Option(metavar="TEXT", help="For the session and its report.")]
Notes = Annotated[list[str] | None, Option(metavar="TEXT", help="For the log. Repeatable.")]
Interactive = Annotated[
    bool, Option("--interactive", "-i", help="Take typed commands: up, down, hold, open 1, ...")
]
