"""Prints what was understood of another program's file."""

import sys
from contextlib import redirect_stdout

from labapp.cli.terminal import print_table
from labapp.formats.understood import understood
from labapp.recording import Recording


def print_understood(recording: Recording, *, aside: bool = False) -> None:
    """Print the table, if it has one. `aside` keeps it out of output that a script reads."""
    if table := understood(recording):
        with redirect_stdout(sys.stderr if aside else sys.stdout):
            print_table(table)
