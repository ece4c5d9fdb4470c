"""The variables of a MAT file of any version, as one kind of tree. Arrays are read when needed."""

import io
import struct
import zlib
from collections.abc import Callable
from functools import lru_cache, partial
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from drivers.rig import Floats
from labapp.formats.readers.choosing import as_damage
from labapp.formats.sheet import MOST_COLUMNS, FormatError, too_large

DEEPEST = 6
SMALL = 20_000_000
"""A struct or a cell of more bytes than this is unpacked only if it is needed."""
_OBJECT = "it is a MATLAB object, such as a table, timetable or timeseries; save plain arrays"
_CONTAINERS, _CHAR, _SPARSE, _NUMERIC, _OPAQUE, _COMPRESSED = (1, 2), 4, 5, range(6, 16), 17, 15


class Array(NamedTuple):
    """Numbers. `shape` has no ones, and `read` takes an index into that shape."""

    shape: tuple[int, ...]
    read: Callable[[tuple[int | slice, ...]], Floats]
    complex: bool = False


class Items(NamedTuple):
    """A cell array, or an array of structs. `brackets` is how MATLAB indexes it."""

    items: list["Node"]
    brackets: str


class Unread(NamedTuple):
    """Something that cannot be read. With `unpack`, it only has not been yet."""

    reason: str
    unpack: Callable[[], "Node"] | None = None


Node = Array | Items | Unread | str | dict[str, "Node"]


def variables_of(path: Path) -> dict[str, Node]:
    """Every variable, by name."""
    with path.open("rb") as raw:
        header = raw.read(128)
        if header.startswith(b"MATLAB 7.3"):
            with h5py.File(raw, "r") as file:
                return {name: _from_hdf5(path, file[name], 0) for name in file if name[0] != "#"}
    if header.startswith(b"MATLAB"):
        return _version_5(path, header)
    return {name: node_of(value) for name, value in _loadmat(path.read_bytes()).items()}


def _loadmat(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    return {k: value for k, value in loadmat(io.BytesIO(content)).items() if k[:2] != "__"}


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size for size in shape if size != 1)


def _version_5(path: Path, header: bytes) -> dict[str, Node]:
    """SciPy reads one variable at a time, and only once its header has shown its size."""
    order, size = "<" if header[126:] == b"IM" else ">", path.stat().st_size

    @lru_cache(maxsize=1)
    def unpacked(name: str, offset: int, length: int) -> Any:
        with as_damage(f"its variable {name!r} is damaged"), path.open("rb") as raw:
            raw.seek(offset)
            return _loadmat(header + raw.read(length))[name]

    def part(place: tuple[str, int, int], index: tuple[int | slice, ...]) -> Floats:
        return np.array(np.squeeze(unpacked(*place))[index].real, dtype=float)

    variables: dict[str, Node] = {}
    offset = len(header)
    with path.open("rb") as raw:
        while offset < size:
            raw.seek(offset)
            kind, length = struct.unpack(f"{order}II", tag := raw.read(8))
            start = raw.read(min(length, 4096))
            start = (
                zlib.decompressobj().decompress(start, 512) if kind == _COMPRESSED else tag + start
            )
            name, flags, shape, inner = _matrix_header(start, order)
            place, offset = (name, offset, 8 + length), offset + 8 + length
            if offset > size + 7:
                raise FormatError(f"it is cut off within the variable {name!r}")
            if not name:
                continue
            kind, reason = flags & 0xFF, too_large(max(inner, 8 * prod(shape)))
            if kind not in (*_CONTAINERS, _CHAR, *_NUMERIC):
                variables[name] = Unread(
                    "it is sparse; save it full" if kind == _SPARSE else _OBJECT
                )
            elif reason:
                variables[name] = Unread(reason)
            elif kind in _NUMERIC:
                variables[name] = Array(_squeezed(shape), partial(part, place), bool(flags & 0x800))
            else:
                unpack = partial(lambda place: node_of(unpacked(*place), 0), place)
                variables[name] = (
                    Unread("it was not unpacked", unpack) if inner > SMALL else unpack()
                )
    return variables


def _matrix_header(start: bytes, order: str) -> tuple[str, int, tuple[int, ...], int]:
    """A variable's name, flags, shape and unpacked bytes, from the start of its miMATRIX."""
    (inner,), (flags,) = (struct.unpack_from(f"{order}I", start, at) for at in (4, 16))
    elements, at = [], 24
    for _ in range(1 if flags & 0xFF == _OPAQUE else 2):  # an object has no shape
        word, length = struct.unpack_from(f"{order}II", start, at)
        length, skip = (word >> 16, 4) if word >> 16 else (length, 8)
        elements.append(start[at + skip : at + skip + length])
        at += -(-(skip + length) // 8) * 8
    shape = np.frombuffer(b"".join(elements[:-1]), f"{order}i4").tolist()
    return elements[-1].decode("latin-1"), flags, tuple(shape), inner


def _items(count: int, depth: int, make: Callable[[], list[Node]], brackets: str) -> Node:
    if count > MOST_COLUMNS:
        return Unread(f"it has {count} elements, and the limit is {MOST_COLUMNS}; save a matrix")
    if depth > DEEPEST:
        return Unread(f"it is nested more than {DEEPEST} deep")
    items = make()
    return items[0] if count == 1 and brackets == "()" else Items(items, brackets)


def node_of(value: Any, depth: int = 0) -> Node:
    """An array, as SciPy or NumPy has read it."""
    if type(value) is not np.ndarray:
        return Unread(_OBJECT)
    flat, fields = value.ravel(order="F"), value.dtype.names
    if value.dtype.kind == "U":
        texts: list[Node] = [str(text).strip() for text in flat]
        return Items(texts, "{}") if len(texts) > 1 else "".join(map(str, texts))
    if fields:

        def structs() -> list[Node]:
            return [{key: node_of(each[key], depth + 1) for key in fields} for each in flat]

        return _items(flat.size, depth, structs, "()")
    if value.dtype.kind == "O":
        return _items(flat.size, depth, lambda: [node_of(v, depth + 1) for v in flat], "{}")
    numbers = np.squeeze(value)
    return Array(
        numbers.shape, lambda index: np.array(numbers[index].real, float), np.iscomplexobj(value)
    )


def _from_hdf5(path: Path, node: Any, depth: int) -> Node:
    def matlab_class(node: Any) -> str:
        kind = node.attrs.get("MATLAB_class", b"")
        return kind.decode() if isinstance(kind, bytes) else str(kind)

    def follow(references: Any) -> list[Node]:
        return [_from_hdf5(path, node.file[each], depth + 1) for each in references[()].ravel()]

    kind = matlab_class(node)
    if "MATLAB_object_decode" in node.attrs:
        return Unread(f"it is a MATLAB {kind}, which only MATLAB can read; save plain arrays")
    if "MATLAB_sparse" in node.attrs:
        return Unread("it is sparse; save it full")
    if isinstance(node, h5py.Group):
        fields = dict(node.items())
        listed = [f for f in fields.values() if isinstance(f, h5py.Dataset) and f.dtype.kind == "O"]
        if not listed or any(map(matlab_class, listed)):
            return _items(
                1,
                depth,
                lambda: [{k: _from_hdf5(path, f, depth + 1) for k, f in fields.items()}],
                "()",
            )

        def structs() -> list[Node]:
            columns = zip(*map(follow, fields.values()), strict=True)
            return [dict(zip(fields, values, strict=True)) for values in columns]

        return _items(listed[0].size, depth, structs, "()")
    if node.attrs.get("MATLAB_empty"):
        return ""
    if node.dtype.kind == "O":
        return _items(node.size, depth, lambda: follow(node), "{}")
    if reason := too_large(8 * max(node.shape, default=1)):
        return Unread(reason)
    if kind == "char":
        codes = node[()] if node.size < 100_000 else np.zeros(0, int)
        rows = codes.T if codes.ndim == len(_squeezed(codes.shape)) == 2 else [codes.ravel()]
        texts: list[Node] = ["".join(map(chr, row)).strip() for row in rows]
        return Items(texts, "{}") if len(texts) > 1 else "".join(map(str, texts))
    shape = node.shape[::-1]
    return Array(
        _squeezed(shape), partial(_hdf5_part, path, node.name, shape), bool(node.dtype.names)
    )


def _hdf5_part(
    path: Path, name: str, shape: tuple[int, ...], index: tuple[int | slice, ...]
) -> Floats:
    """HDF5 has MATLAB's axes in reverse."""
    given = iter(index)
    full = tuple(0 if size == 1 else next(given) for size in shape)
    with as_damage(f"its variable {name!r} is damaged"), path.open("rb") as raw:  # noqa: SIM117
        with h5py.File(raw, "r") as file:
            values = np.asarray(file[name][full[::-1]])
    return np.asarray(values["real"] if values.dtype.names else values, dtype=float)
