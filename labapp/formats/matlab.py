"""MATLAB's MAT files: version 5 to 7, and 7.3, which is HDF5."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from labapp.formats.sheet import MOST_COLUMNS, SPECTRUM, Column, Sheet, plain_name

_RATE = re.compile(r"fs|rate|(time)?sampl(e|ing)(rate|freq(uency)?)")
_STEP = re.compile(r"dt|ts|(time|sample)step|sampletime")
_DEEPEST = 4


def read_mat(path: Path) -> Sheet:
    """A vector is a column by its name, a field by ``s.name``, a matrix's column by ``m(:,2)``.

    A scalar such as ``fs`` or ``dt`` gives the rate. Cells of text called ``names`` and ``units``
    label the columns of a matrix beside them.
    """
    with path.open("rb") as raw:
        if raw.read(10) == b"MATLAB 7.3":
            with h5py.File(raw, "r") as file:
                variables = dict(_flat(_from_hdf5(file, _DEEPEST), ""))
        else:
            from scipy.io import loadmat

            raw.seek(0)
            variables = dict(_flat(loadmat(raw, simplify_cells=True), ""))

    step, columns = None, []
    for name, value in variables.items():
        short = plain_name(name.rpartition(".")[2])
        if value.dtype.kind not in "iufc" or not value.size or value.ndim > 2:
            continue
        if value.size > 1:
            columns += _columns(name, value, variables)
        elif value.item().real > 0 and (_RATE.fullmatch(short) or _STEP.fullmatch(short)):
            step = value.item().real ** (-1 if _RATE.fullmatch(short) else 1)
    sheet = Sheet(columns, named=any("(:," not in column.name for column in columns))
    axes = {len(c.values) for c in columns if re.match(r"freq(uency|domain)?$", plain_name(c.name))}
    for column in columns:
        column.step = step
        column.problem = SPECTRUM if len(column.values) in axes else column.problem
    return sheet


def _columns(name: str, value: np.ndarray, variables: Mapping[str, np.ndarray]) -> list[Column]:
    parent, dot, short = name.rpartition(".")
    problem = SPECTRUM if np.iscomplexobj(value) else ""
    if value.ndim == 1:
        return [Column(name, value.real.astype(float), aliases=(short,), problem=problem)]
    vectors = value.real if len(value) < value.shape[1] else value.real.T
    if len(vectors) > MOST_COLUMNS:
        return []

    def labels(key: str) -> list[str]:
        texts = np.atleast_1d(variables.get(parent + dot + key, np.array([])))
        fits = texts.dtype.kind in "UO" and len(texts) == len(vectors)
        return [str(text).strip() if fits else "" for text in (texts if fits else vectors)]

    return [
        Column(label or place, vector.astype(float), unit, (place,), problem=problem)
        for at, (vector, label, unit) in enumerate(
            zip(vectors, labels("names"), labels("units"), strict=True), 1
        )
        for place in [f"{name}(:,{at})"]
    ]


def _flat(variables: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        elif not name.startswith("__") and isinstance(value, np.ndarray | int | float):
            yield prefix + name, np.squeeze(value)


def _from_hdf5(node: h5py.Group | h5py.Dataset, depth: int) -> Any:
    if isinstance(node, h5py.Group):
        names = [name for name in node if not name.startswith("#") and depth]
        return {name: _from_hdf5(node[name], depth - 1) for name in names}
    kind, value = node.attrs.get("MATLAB_class", b""), node[()]
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if node.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in node.attrs:
        return ""
    if kind == "char":
        return "".join(map(chr, value.ravel()))
    if kind == "cell":
        items = (_from_hdf5(node.file[item], 0) for item in value.ravel() if depth)
        return np.array([item if isinstance(item, str) else "" for item in items])
    return (value["real"] + 1j * value["imag"] if value.dtype.names else np.asarray(value)).T
