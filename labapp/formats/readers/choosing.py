"""Tells a file's format from its content, and calls that format's reader."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from labapp.formats import sheet as limits
from labapp.formats.readers.strong_motion import is_knet, is_peer
from labapp.formats.sheet import FormatError, Sheet, Wanted
from labapp.formats.timing.names import is_frequency
from labapp.formats.timing.values import rises
from labapp.text import encoding_of

READERS = {
    "TDMS": "tdms:read_tdms",
    "xlsx": "workbook:read_xlsx",
    "MAT": "matlab:read_mat",
    "LVM": "labview:read_lvm",
    "UFF": "uff:read_uff",
    "K-NET": "strong_motion:read_knet",
    "PEER": "strong_motion:read_peer",
    "text": "delimited:read_delimited",
}
"""A reader, and its library, is imported only when its format is opened."""
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "it is an old Excel file, or one with a password; save it as xlsx or CSV",
    b"\x1f\x8b": "it is a gzip archive; unpack it",
    b"7z\xbc\xaf": "it is a 7z archive; unpack it",
    b"Rar!": "it is a RAR archive; unpack it",
    b"TDSh": "it is only the index of a TDMS file; open the .tdms file itself",
    b"PAR1": "it is a Parquet file; save it as CSV",
    b"\x93NUMPY": "it is a NumPy file; save it as CSV or MAT",
    b"%PDF": "it is a PDF document",
    b"RIFF": "it is a WAV file; export its channels, with their units, as CSV",
}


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
    except Exception as error:
        if isinstance(error, OSError) and (error.filename or error.errno == 28):
            raise  # the file is gone or locked, or the disk is full
        raise FormatError(f"{message} ({error})") from None


def _format_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(8000)
    text = start.decode(encoding_of(start), errors="replace")
    if not text.strip():
        raise FormatError("it is empty")
    for sign, reason in _UNREAD.items():
        if start.startswith(sign):
            raise FormatError(reason)
    if start.startswith(b"PK\x03\x04"):
        _refuse_other_zips(path)
        return "xlsx"
    binary = "\0" in text[:200]
    signs = {
        "TDMS": start.startswith(b"TDSm"),
        "MAT": bool(re.match(rb"MATLAB \d", start)) or (binary and path.suffix.lower() == ".mat"),
        "LVM": text.lstrip().startswith("LabVIEW Measurement"),
        "UFF": _is_uff(text),
        "K-NET": is_knet(text),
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


def _refuse_other_zips(path: Path) -> None:
    with as_damage("it is a damaged workbook or zip archive"), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if "xl/workbook.bin" in names or "content.xml" in names:
        raise FormatError("it is an xlsb or OpenDocument file; save it as xlsx or CSV")
    if not any(name.startswith("xl/") for name in names):
        held = ", ".join(map(repr, names[:3])) + ", …" * (len(names) > 3)
        raise FormatError(f"it is a zip archive of {held}; unpack it, and open what it holds")
