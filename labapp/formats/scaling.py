"""A channel's unit: the one that its column states, or that its name suggests, or the setup's."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from labapp.formats.sheet import Column, FormatError, split_unit
from labapp.setups.wiring import Channel
from labapp.units import OTHER_UNITS, VOLTS, find_unit, same_unit, split_factor


class Scaling(NamedTuple):
    """SI units for each of a column's values, the unit that this means, and who gave it."""

    factor: float
    unit: str
    source: str
    assumed: bool = False
    warnings: tuple[str, ...] = ()


def unit_in_name(name: str) -> str:
    """The unit with which a name ends, as in ``acc_g``, ``AccG``, ``load/kN`` or ``acc_g_x``."""
    name = re.sub(r"(?<=[a-z\d])G$", "_g", re.sub(r"_(?:[xyzXYZ]|\d+)$", "", name))
    endings = [name[match.end() :] for match in re.finditer(r"(?<=\S)[_/\s]+", name)]
    for ending in (split_unit(name)[1], *endings):
        ending = {"ms2": "m/s2", "mps2": "m/s2", "m_s2": "m/s2", "mss": "m/s2", "in": ""}.get(
            ending.casefold(), ending
        )
        if find_unit(ending) or ending.casefold() in VOLTS:
            return ending
    return ""


def scaling(column: Column, channel: Channel, others: Sequence[Column] = ()) -> Scaling:
    """How to bring a column to SI. `others` are the columns that measure the same quantity."""
    found = _stated(column, channel) if channel.modelled else _as_it_is(column, channel)
    found = found or _suggested(column, channel, others)
    if not found:
        warnings = []
        if column.unit:
            taken = f"so it was taken to be in {channel.unit_name}"
            warnings.append(f"Column {column.name!r} has no known unit ({column.unit}), {taken}.")
        elif channel.sensitivity:
            warnings.append(
                f"Column {column.name!r} does not say that it is in volts, so the sensitivity "
                f"was not applied. If it is, end its heading with [V]."
            )
        source = "the setup" if channel.unit else "no unit given"
        found = Scaling(channel.scale, channel.unit_name, source, not channel.unit, tuple(warnings))
    return found._replace(factor=found.factor * column.scale)


def _stated(column: Column, channel: Channel) -> Scaling | None:
    times, text = split_factor(column.unit)
    unit, spelt = find_unit(text), text.casefold()
    if spelt in VOLTS and channel.sensitivity:
        return _volts(text, channel, "the file", times)
    agrees = unit and (not channel.unit or unit.size == channel.scale)
    if unit and unit.quantity == channel.quantity and agrees:
        return Scaling(times * unit.size, column.unit, "the file")
    if unit or spelt in OTHER_UNITS or "hz" in spelt:
        expected = f"{channel.quantity} in {channel.unit}" if channel.unit else channel.quantity
        hint = "; give the channel's sensitivity" if spelt in VOLTS else ""
        raise FormatError(
            f"column {column.name!r} is in {column.unit}, but the setup says {expected}{hint}"
        )
    return None


def _as_it_is(column: Column, channel: Channel) -> Scaling | None:
    """A quantity that the methods ignore is converted from nothing but volts."""
    times, text = split_factor(column.unit)
    if text.casefold() in VOLTS and channel.sensitivity:
        return _volts(text, channel, "the file", times)
    if not text:
        return None
    kept = f"Column {column.name!r} is in {text}. Its numbers are kept, as {channel.unit_name}."
    return Scaling(
        times, text, "the file", warnings=(kept,) * (not same_unit(text, channel.unit_name))
    )


def _suggested(column: Column, channel: Channel, others: Sequence[Column]) -> Scaling | None:
    """A name is weaker evidence than a stated unit: ``a_g`` may be the ground's acceleration."""
    name = repr(column.name)
    for text, source in ((unit_in_name(column.name), "its name"), (column.hint, "the header")):
        unit = find_unit(text)
        if text.casefold() in VOLTS and channel.sensitivity:
            warning = f"Column {name} was taken to be in {text}, as {source} suggests."
            return _volts(text, channel, source)._replace(assumed=True, warnings=(warning,))
        volts = text.casefold() in VOLTS
        if not volts and not (unit and unit.quantity == channel.quantity):
            continue
        if unit and unit.size == channel.scale:
            return Scaling(unit.size, unit.name, "the setup" if channel.unit else source)
        alone = others and not any(unit_in_name(other.name) for other in others)
        ground = source == "its name" and text == "g" and channel.floor == 0 and alone
        if not unit or channel.unit or ground:
            taken = f"Column {name} was taken to be in {channel.unit_name}"
            warning = f"{taken}, though {source} suggests {text}."
            return Scaling(channel.scale, channel.unit_name, "the setup", True, (warning,))
        warning = f"Column {name} was taken to be in {unit.name}, as {source} suggests."
        return Scaling(unit.size, unit.name, source, True, (warning,) * (source == "its name"))
    return None


def _volts(text: str, channel: Channel, source: str, times: float = 1.0) -> Scaling:
    assert channel.sensitivity
    factor = times * 1000 * VOLTS[text.casefold()] / channel.sensitivity * channel.scale
    return Scaling(factor, f"{text} at {channel.sensitivity:g} mV per {channel.unit_name}", source)
