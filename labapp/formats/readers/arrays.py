"""NumPy's .npy and .npz. Nothing in them is ever unpickled, for that could run any code."""

import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from labapp.formats.readers.mat_files import Node, Unread, node_of
from labapp.formats.readers.matlab import signals_among
from labapp.formats.sheet import FormatError, Sheet, Wanted, too_large

_PICKLED = "it holds pickled Python objects, which are never opened; save arrays of numbers"


def read_npy(path: Path, _wanted: Wanted = None) -> Sheet:
    """A column is called ``column 2``, or by its field's name."""
    with path.open("rb") as file:
        node = _array(file)
    if isinstance(node, Unread):
        raise FormatError(node.reason)
    if isinstance(node, dict):
        return signals_among(node)
    sheet = signals_among({"array": node})
    for number, column in enumerate(sheet.columns, 1):
        column.name = column.source = f"column {number}"
        column.aliases = (path.stem,) * (len(sheet.columns) == 1)
    sheet.unnamed = list(sheet.columns)
    return sheet


def read_npz(path: Path, _wanted: Wanted = None) -> Sheet:
    """Its arrays are taken as a MAT file's variables are. ``m[:,0]`` is ``m(:,1)``."""
    variables = {}
    with zipfile.ZipFile(path) as archive:
        if reason := too_large(sum(part.file_size for part in archive.infolist())):
            raise FormatError(reason)
        for name in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(name) as file:
                variables[name.removesuffix(".npy")] = _array(file)
    sheet = signals_among(variables)
    for column in sheet.columns:
        name, matrix, number = "".join(column.aliases[:1]).rstrip(")").partition("(:,")
        column.aliases += (f"{name}[:,{int(number) - 1}]",) if matrix else ()
    return sheet


def _array(file: IO[bytes]) -> Node:
    try:
        array = np.lib.format.read_array(file, allow_pickle=False)
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        return Unread(_PICKLED)
    if names := array.dtype.names:
        return {name: _node(array[name]) for name in names}
    return _node(array)


def _node(array: np.ndarray) -> Node:
    if array.dtype.kind in "mM":  # stamps and durations, as seconds
        since = array - array.flat[0] if array.dtype.kind == "M" and array.size else array
        array = since / np.timedelta64(1, "s")
    if array.dtype.kind == "V":
        return Unread("it is a record within a record; save plain arrays")
    return node_of(array.astype(str) if array.dtype.kind == "S" else array)
