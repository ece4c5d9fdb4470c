"""Tells a file's format from its content, and calls that format's reader."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from labapp.formats import sheet as limits
from labapp.formats.readers.accelerograms import is_cosmos, is_csmip, is_esm
from labapp.formats.readers.signatures import unread
from labapp.formats.readers.strong_motion import is_knet, is_peer
from labapp.formats.sheet import FormatError, Sheet, Wanted
from labapp.formats.timing.names import is_frequency
from labapp.formats.timing.values import rises
from labapp.text import encoding_of

READERS = {
    "TDMS": "tdms:read_tdms",
    "a workbook": "workbook:read_workbook",
    "npy": "arrays:read_npy",
    "npz": "arrays:read_npz",
    "MAT": "matlab:read_mat",
    "LVM": "labview:read_lvm",
    "UFF": "uff:read_uff",
    "K-NET": "strong_motion:read_knet",
    "CSMIP": "accelerograms:read_csmip",
    "COSMOS": "accelerograms:read_cosmos",
    "ESM": "accelerograms:read_esm",
    "PEER": "strong_motion:read_peer",
    "text": "delimited:read_delimited",
}
"""A reader, and its library, is imported only when its format is opened."""


def read_file(path: Path, wanted: Wanted) -> Sheet:
    """One file's columns. Raises `FormatError` or `OSError`."""
    if (size := path.stat().st_size) > limits.MOST_BYTES:
        most = limits.MOST_BYTES / 1e9
        raise FormatError(f"it has {size / 1e9:.1f} GB, and the limit is {most:g} GB")
    kind = _format_of(path)
    module, _, name = READERS[kind].partition(":")
    reader = getattr(import_module(f"{__package__}.{module}"), name)
    with as_damage(f"it is damaged, or is not {kind}"):
        sheet: Sheet = reader(path, wanted)
    if not sheet.columns:
        for each in wanted or ():
            sheet.find(each)
        raise FormatError(next(iter(sheet.refusals.values()), "it holds no columns of numbers"))
    first = sheet.columns[0]
    if first.group.table and is_frequency(first.name, first.unit) and rises(first):
        raise FormatError(f"it holds spectra, not time histories: its axis is {first.name!r}")
    if all("not a time history" in column.problem for column in sheet.columns):
        raise FormatError(first.problem)
    return sheet


@contextmanager
def as_damage(message: str) -> Iterator[None]:
    """Other people's readers raise anything at a damaged file. Make a `FormatError` of it."""
    try:
        yield
    except FormatError:
        raise
    except MemoryError:
        raise FormatError("there is not enough free memory to read it") from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a library in Rust panics, which is no `Exception`
        if isinstance(error, OSError) and (error.filename or error.errno == 28):
            raise  # the file is gone or locked, or the disk is full
        raise FormatError(f"{message} ({error})") from None


def _format_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(8000)
    text = start.decode(encoding_of(start), errors="replace")
    if not text.strip():
        raise FormatError("it is empty")
    if reason := unread(start, path.suffix):
        raise FormatError(reason)
    if start.startswith(b"PK\x03\x04"):
        return _format_of_zip(path)
    binary = "\0" in text[:200]
    signs = {
        "TDMS": start.startswith(b"TDSm"),
        "a workbook": start.startswith(b"\xd0\xcf\x11\xe0"),
        "npy": start.startswith(b"\x93NUMPY"),
        "MAT": bool(re.match(rb"MATLAB \d", start)) or (binary and path.suffix.lower() == ".mat"),
        "LVM": text.lstrip().startswith("LabVIEW Measurement"),
        "UFF": _is_uff(text),
        "K-NET": is_knet(text),
        "COSMOS": is_cosmos(text),
        "CSMIP": is_csmip(text),
        "ESM": is_esm(text),
        "PEER": is_peer(text),
    }
    return next((kind for kind, shown in signs.items() if shown), "text")


def _is_uff(text: str) -> bool:
    """A data set's opening, with at most comments above it. A column of counts can look alike."""
    opening = re.search(r"(?:^|[\r\n]) {4}-1[ \t]*[\r\n]+ {2}[ \d]{3}\d[b\s]", text)
    if not opening:
        return False
    above, below = text[: opening.start()].splitlines(), text[opening.end() :].splitlines()[:20]
    counts = re.compile(r"\s*-?\d+\s*")
    return not any(map(counts.fullmatch, above)) and not all(map(counts.fullmatch, below or [""]))


def _format_of_zip(path: Path) -> str:
    with as_damage("it is a damaged workbook or zip archive"), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if "content.xml" in names or any(name.startswith("xl/") for name in names):
        return "a workbook"
    if names and all(name.endswith(".npy") for name in names):
        return "npz"
    held = ", ".join(map(repr, names[:3])) + ", …" * (len(names) > 3)
    raise FormatError(f"it is a zip archive of {held}; unpack it, and open what it holds")
