"""Formats that we know by their first bytes and do not read, each with what to do about it."""

import re

_EXPORT = "it is {}, which labapp does not read; export it as {}"
_DEWESOFT = _EXPORT.format("a Dewesoft file", "text, MAT or UFF from DewesoftX")
_CATMAN = _EXPORT.format("a catman binary file", "ASCII, MAT or xlsx from catman")
_IMC = _EXPORT.format("an imc file", "ASCII or MAT from FAMOS")
_SIGNS = {
    rb"\x1f\x8b": "it is a gzip archive; unpack it",
    rb"7z\xbc\xaf": "it is a 7z archive; unpack it",
    rb"Rar!": "it is a RAR archive; unpack it",
    rb"TDSh": "it is only the index of a TDMS file; open the .tdms file itself",
    rb"PAR1": "it is a Parquet file; save it as CSV",
    rb"%PDF": "it is a PDF document",
    rb"\x80[\x02-\x05]": "it is a Python pickle, which is never opened; save it with numpy.savez",
    rb"RIF[FX]|RF64": "it is a WAV file; export its channels, with their units, as CSV",
    rb"[\x90-\x9f]\x13": _CATMAN,  # its version, 5008 and up
    rb"\|CF,\d|\|imc3": _IMC,
    rb"MULTI_STREAM_FILE": _DEWESOFT,
    rb"\x1a\x45\xdf\xa3": _EXPORT.format("an enDAQ (IDE) file", "CSV or MAT from enDAQ Lab"),
    rb"[\d ]{6}[DRQM][ \0][\w ]{12}(?s:.?)[\x07\x08]|MS\x03": _EXPORT.format(
        "a miniSEED file", "ASCII in physical units, for example with ObsPy"
    ),
    rb"MDF     |UnFinMF ": _EXPORT.format("an ASAM MDF file", "CSV or MAT"),
}
_SUFFIXES = dict.fromkeys((".dxd", ".dxz", ".d7d", ".d7z"), _DEWESOFT)


def unread(start: bytes, suffix: str) -> str:
    """Why a file with these first bytes is not read, or nothing if it may be."""
    known = (reason for sign, reason in _SIGNS.items() if re.match(sign, start))
    return next(known, _SUFFIXES.get(suffix.lower(), ""))
