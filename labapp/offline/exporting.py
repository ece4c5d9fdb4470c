"""Runs the methods on a recording, to write their online estimates for other programs."""

from pathlib import Path

import numpy as np

from estimators import METHODS, Estimates
from labapp.errors import LabError
from labapp.formats.exporting import Progress, Series, export_suffix, tracks_file, write_series
from labapp.offline.comparison import analyse
from labapp.recording import Recording
from labapp.sessions.layout import ESTIMATES


def export_estimates(recording: Recording, path: Path, *, progress: Progress = None) -> None:
    """Write every method's online estimates, in the format of the path's suffix."""
    if export_suffix(recording, path) == ".csv":
        with tracks_file(recording, path) as sink:
            analyse(recording, [sink], progress)
    else:
        count = 4 * recording.setup.floors * len(recording.setup.methods)
        write_series(recording, path, count, lambda: _estimates(recording, progress))


def _estimates(recording: Recording, progress: Progress) -> list[Series]:
    parts: dict[str, list[Estimates]] = {name: [] for name in recording.setup.methods}
    analyse(recording, [lambda name, _, block: parts[name].append(block)], progress)
    series = []
    for method, blocks in ((name, blocks) for name, blocks in parts.items() if blocks):
        fields = {**ESTIMATES, "input": "N"} if METHODS[method].unknown_input else ESTIMATES
        for field, unit in fields.items():
            rows = np.concatenate([getattr(block, field) for block in blocks])
            table = np.full((recording.length, rows[0].size), np.nan)
            table[: len(rows)] = rows.reshape(len(rows), -1)
            for storey, values in enumerate(table.T, 1):
                symbol = {"s": "k", "d": "c"}.get(field[0])
                name = f"{symbol}{storey}{'_sd' * field.endswith('sd')}" if symbol else field
                series.append((f"{method} {name}", unit, values))
    if not series:
        raise LabError("No method can run with these sensors, so there are no estimates.")
    return series
