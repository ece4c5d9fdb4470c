"""Which column of a file is its time, in what unit, and at what rate to analyse it."""

import re
from fractions import Fraction

import numpy as np

from drivers.rig import Floats
from labapp.formats.clock import Timing, even_clock, round_rate
from labapp.formats.sheet import Column, FormatError, Sheet, plain_name
from labapp.setups.setup import Setup

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
SAME_RATE = 0.002
"""A file's rate within this share of the setup's is the setup's, written with too few digits."""
MOST_RATE = 250_000.0
FAST = 1000.0
"""Hz. Unless the setup has a rate, a faster file is decimated, but never below `PER_CYCLE`."""
PER_CYCLE = 20
"""Samples a cycle of the highest mode."""

_UNIT = r"(?:in)?/?(?P<unit>(?:m|u|μ|n|milli|micro|nano)?s(?:ecs?|econds?)?|min|millis|micros)?"
_TIME = re.compile(
    r"(?:(?:sample|elapsed|rel(?:ative)?|date|unix)?(?:time|zeit|temps|tiempo|tempo|tijd)"
    r"(?:stamps?|domain|fine|vector|elapsed)?|t|tout|elapsed|date|)" + _UNIT
)
_FREQUENCY = re.compile(r"(?:f|freq|frequency|frequenz)/?hz|freq|frequency|frequenz")


def time_column(sheet: Sheet, length: int, name: str | None = None) -> Column | None:
    """The named column, or the first of this length that is called time or holds time stamps."""
    if name:
        if not (column := sheet.find(name)):
            raise FormatError(f"it has no time column {name!r}")
        return column
    columns = [column for column in sheet.columns if len(column.values) == length]
    for column in columns:
        spelt = [plain_name(each.rpartition(".")[2]) for each in (column.name, *column.aliases)]
        named = any(map(_TIME.fullmatch, filter(None, spelt))) or _unit_of(column.unit)
        foreign = column.unit and not _unit_of(column.unit) and spelt[0] == "t"  # a temperature
        if named and not foreign and not column.stamps and np.isfinite(column.values).any():
            return column
    rising = not sheet.named and len(columns) > 1 and _rises(columns[0].values)
    return next((column for column in columns if column.stamps), columns[0] if rising else None)


def _rises(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) > 0 and bool(np.mean(steps >= 0) > 0.99 and steps.max() > 0)


def _unit_of(text: str) -> str | None:
    match = re.fullmatch(_UNIT, plain_name(text))
    if not (match and (unit := match["unit"])):
        return None
    starts = {"min": "min", "mic": "us", "u": "us", "μ": "us", "m": "ms", "n": "ns", "s": "s"}
    return next(short for start, short in starts.items() if unit.startswith(start))


def refuse_spectra(sheet: Sheet) -> None:
    """Raise `FormatError` if the file runs along frequency, or holds nothing but spectra."""
    first = sheet.columns[0]
    along = _FREQUENCY.fullmatch(plain_name(first.name)) or first.unit.casefold() in ("hz", "khz")
    if along and _rises(first.values):
        raise FormatError(f"it holds spectra, not time histories: its axis is {first.name!r}")
    if all("not a time history" in column.problem for column in sheet.columns):
        raise FormatError(first.problem)


def timing(sheet: Sheet, signals: list[Column], setup: Setup | None) -> Timing:
    """The clock of some columns of equal length. The setup may say what the file does not."""
    length, stated = len(signals[0].values), setup.rate if setup else None
    column = time_column(sheet, length, setup.time.column if setup else None)
    steps = {round_rate(1 / each.step) for each in signals if each.step and each.step > 0}
    if column and not any(column is signal for signal in signals):
        if column.problem:
            raise FormatError(f"in the time column {column.name!r}, {column.problem}")
        found = _from_column(column, sheet, setup)
    elif len(steps) > 1:
        raise FormatError(f"its channels have different rates: {' and '.join(map(str, steps))} Hz")
    elif rate := next(iter(steps), stated):
        found = Timing(rate, np.arange(length), [])
    else:
        raise FormatError("it has no time column; give the rate in the setup, as in rate = 200")
    if found.rate > MOST_RATE:
        raise FormatError(f"its rate is {found.rate:g} Hz, and the limit is {MOST_RATE:g} Hz")
    same = stated and abs(found.rate / stated - 1) < SAME_RATE
    return found._replace(rate=stated) if same and stated else found


def _from_column(column: Column, sheet: Sheet, setup: Setup | None) -> Timing:
    in_name = _TIME.fullmatch(plain_name(column.name))
    unit = _unit_of(column.unit) or _unit_of(in_name["unit"] or "" if in_name else "")
    unit, stated = "s" if column.stamps else unit, setup.time.unit if setup else None
    if unit and stated and unit != stated:
        raise FormatError(f"its time is in {unit}, but the setup says {stated}")
    if known := unit or stated:
        return even_clock(column.values * SECONDS[known], sheet.place)

    found = even_clock(column.values, sheet.place)
    if found.rate > 1 or not setup:
        return found
    if found.rate == 1 and setup.rate:  # a count of samples
        return found._replace(rate=setup.rate)
    least = setup.rate or 2 * setup.first_guess().frequencies()[-1]
    for guess in ("ms", "us", "ns") if found.rate < 1 else ():
        if (rate := round_rate(found.rate / SECONDS[guess])) >= 0.99 * least:
            note = f"The time has no unit. It was taken to be in {guess}, which gives {rate:g} Hz."
            return Timing(rate, found.slots, [*found.warnings, note])
    raise FormatError(
        f"its time advances by {1 / found.rate:g} a row, and has no unit; "
        'add [time] unit = "ms" (or "s", "us") to the setup, or the rate'
    )


def analysis_rate(rate: float, setup: Setup) -> float:
    """The setup's rate if the file is faster. Without one, a fast file's over a whole number."""
    if setup.rate:
        return min(rate, setup.rate)
    least = max(PER_CYCLE * setup.first_guess().frequencies()[-1], 200.0)
    factors = range(int(rate // least), 0, -1) if rate > FAST else ()
    return rate / next((factor for factor in factors if rate % factor == 0 or rate % 1), 1)


def resampled(values: Floats, rate: float, target: float) -> tuple[Floats, float]:
    """Rows at very nearly the target rate, and that rate, without aliasing or delay. NaN stays."""
    ratio = Fraction(target / rate).limit_denominator(2000)
    if ratio == 1:
        return values, rate
    from scipy import signal

    up, down, fine = ratio.numerator, ratio.denominator, max(ratio.numerator, ratio.denominator)
    taps = signal.firwin(48 * fine + 1, 0.89 / fine, window=("kaiser", 8.0))
    columns = []
    for column in values.T:
        at, good = np.arange(len(column)), np.isfinite(column)
        whole = column if good.all() else np.interp(at, at[good], column[good])
        result = signal.resample_poly(whole, up, down, window=taps, padtype="reflect")
        for shift in range(-(-up // down)):
            result[np.minimum(at[~good] * up // down + shift, len(result) - 1)] = np.nan
        columns.append(result)
    return np.column_stack(columns), round_rate(rate * up / down)
