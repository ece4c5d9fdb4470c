"""One small recording, and writers that put it into other programs' formats."""

import h5py
import nptdms
import numpy as np
import openpyxl
import xlwt

from labapp.setups.setup import Setup

G = 9.80665


def acc(t):
    return np.cos(2 * np.pi * 3 * t) + 0.4 * np.sin(2 * np.pi * 7.3 * t + 1)


def load(t):
    return 1500 * np.sin(2 * np.pi * 4.1 * t + 0.5)


T = np.arange(800) / 200
ACC, LOAD = acc(T), load(T)


def setup(*channels, **settings):
    """The first channel is an acceleration and the second a force, unless they are tables."""
    kinds = [{"quantity": "acceleration", "floor": 1}, {"quantity": "force"}]
    tables = [
        kind | (each if isinstance(each, dict) else {"name": each})
        for kind, each in zip(kinds, channels or ("acc",), strict=False)
    ]
    frame = {"masses": [5], "stiffness": [2000]}
    return Setup(structure=frame, excitation={"at": 1}, channels=tables, **settings)


def said(recording):
    """Its warnings, but for that on units, which `setup` leaves open."""
    return " ".join(each for each in recording.warnings if not each.startswith("Units were"))


def text(header, *columns, separator=","):
    def cell(value):
        return value if isinstance(value, str) else f"{value:.15g}"

    rows = (separator.join(map(cell, row)) for row in zip(*columns, strict=True))
    return "\n".join([*filter(None, [header]), *rows]) + "\n"


def wrapped(values, across, form="{:12.6f}"):
    rows = (values[at : at + across] for at in range(0, len(values), across))
    return "".join("".join(map(form.format, row)) + "\n" for row in rows)


def stamps(times, form="{h:02}:{m:02}:{s:02}.{us:06}", start=36_000):
    micro = np.round((start + times) * 1e6).astype(np.int64).tolist()
    parts = (
        (u // 3_600_000_000 % 24, u // 60_000_000 % 60, u // 10**6 % 60, u % 10**6) for u in micro
    )
    return [form.format(h=h, m=m, s=s, us=us, ms=us // 1000) for h, m, s, us in parts]


def tdms(path, *channels):
    """Each channel is its group, its name, its values and its properties."""
    with nptdms.TdmsWriter(path) as writer:
        writer.write_segment([nptdms.ChannelObject(*each) for each in channels])


def xlsx(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, (header, *columns) in sheets.items():
        page = book.create_sheet(title)
        for row in (header, *np.column_stack(columns).tolist()):
            page.append(row)
    book.save(path)


def mat73(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file")


def uff(name, values, step=0.005, unit="NONE", kind=12, first=0.0, count=None, x_unit="s"):
    axes = [(17, x_unit), (kind, unit), (0, "NONE"), (0, "NONE")]
    header = [
        "    -1",
        "    58",
        name,
        *["NONE"] * 4,
        f"{1:5}{0:10}{0:5}{0:10} {'NONE':10}{1:10}{1:4} {'NONE':10}{0:10}{0:4}",
        f"{2:10}{count or len(values):10}{1:10}{first:13.5e}{step:13.5e}{0:13.5e}",
        *(f"{kind:10}{0:5}{0:5}{0:5} {'NONE':20} {label:20}" for kind, label in axes),
    ]
    return "\n".join(header) + "\n" + wrapped(values, 6, "{:13.5e}") + "    -1\n"


def lvm(*segments, step=0.005, units=("m/s^2", "N")):
    """Each segment is its time of day, its X0, its X column or None, and its two channels."""
    parts = ["LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n"]
    for time, x0, x, *values in segments:
        header = (
            f"\t\nChannels\t2\nDate\t2026/01/02\t2026/01/02\nTime\t{time}\t{time}\n"
            f"Y_Unit_Label\t{units[0]}\t{units[1]}\nX0\t{x0}\t{x0}\n"
            f"Delta_X\t{step:.9f}\t{step:.9f}\n***End_of_Header***\nX_Value\tacc\tload\tComment"
        )
        parts.append(
            text(header, [""] * len(values[0]) if x is None else x, *values, separator="\t")
        )
    return "".join(parts)


def csmip(*channels, announced=" in cm/sec2. (8f10.5)"):
    """Each channel is in cm/s², and gets a velocity too."""
    parts = []
    for values in channels:
        parts += ["Corrected accelerogram  Chan 1: 90 Deg\n", wrapped(range(100), 16, "{:5}")]
        for kind, unit in (("accel", announced), ("veloc", " in cm/sec. (8f10.5)")):
            parts += [f"{len(values):6} points of {kind} data equally spaced at  .005 sec,{unit}\n"]
            parts += [wrapped(values, 8, "{:10.5f}")]
        parts += ["/&  ---------- End of data for channel ----------\n"]
    return "".join(parts)


def cosmos(values, unit="cm/sec2(04)", across=6):
    reals = np.full(100, -999.0)
    reals[33], reals[61] = 0.01, 5.0
    return (
        "Corrected acceleration    (Format v01.20 with 13 text lines)\n"
        + "Record of a test\n" * 12
        + " 100 Integer-header values follow on  10 lines, Format= (10I8)\n"
        + wrapped([-999] * 100, 10, "{:8}")
        + " 100 Real-header values follow on  17 lines, Format= (6F13.6)\n"
        + wrapped(reals, 6, "{:13.6f}")
        + '   1 Comment line(s) follow, each starting with a "|":\n| 9 accel. pts, units=g\n'
        + f"{len(values):8} acceleration pts, approx 4 secs, units={unit}, Format=({across}E13.6)\n"
        + wrapped(values, across, "{:13.6E}")
        + "End-of-data for Chan 1 acceleration\n"
    )


def esm(values, kind="ACCELERATION"):
    keys = {"EVENT_NAME": "TEST", "SAMPLING_INTERVAL_S": "0.005000", "NDATA": len(values)}
    keys |= {"UNITS": "cm/s^2", "PGA_CM/S^2": 1.4, "DATA_TYPE": kind, "USER5": ""}
    return "".join(f"{key}: {value}\n" for key, value in keys.items()) + text("", values)


def xls(path, header, *columns, corner=(0, 0)):
    book = xlwt.Workbook()
    page = book.add_sheet("data")
    for down, row in enumerate([header, *np.column_stack(columns).tolist()], corner[0]):
        for along, cell in enumerate(row, corner[1]):
            page.write(down, along, cell)
    book.save(str(path))
