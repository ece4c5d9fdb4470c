"""What a heading or a unit says about time."""

import re
import unicodedata

from labapp.formats.sheet import plain_name, split_unit

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86_400.0}

_SPELLINGS = {
    "s": r"s|secs?|seconds?|sek(?:unden)?",
    "ms": r"ms|msecs?|millis(?:ecs?|econds?)?",
    "us": r"[uμ]s|[uμ]secs?|micros(?:ecs?|econds?)?",
    "ns": r"ns|nsecs?|nanos(?:ecs?|econds?)?",
    "min": r"min|mins|minutes?",
    "h": r"h|hr|hours?",
    "d": r"d|days?",
}
_WORD = r"time|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間|時刻"
_TIME = re.compile(
    rf"(?:(?:sample|elapsed|rel(?:ative)?|date&?|unix)?(?:{_WORD})"
    r"(?:stamps?|domain|fine|vector|elapsed)?|t|tout|elapsed)"
    rf"(?:(?:in)?/?(?P<unit>{'|'.join(list(_SPELLINGS.values())[:5])}))?"
)
_COUNTER = re.compile(
    r"(?:sample|packet|scan|frame|row|record|point|data)?"
    r"(?:s|counter|count|number|num|no|nr|index|idx|id|seq|sequence|#)?\.?|[nik]|unnamed:0"
)
_FREQUENCY = re.compile(r"(?:f|freq|frequency|frequenz)/?hz|freq(?:s|uency|uenz)?(?:domain)?")


def time_unit(text: str) -> str | None:
    """The key in `SECONDS` of the unit that this spells."""
    spelt = plain_name(text)
    return next((unit for unit, ways in _SPELLINGS.items() if re.fullmatch(ways, spelt)), None)


def words_of(name: str) -> list[str]:
    """The words and the numbers of a name, in lower case."""
    return re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFKC", name).casefold())


def last_part(name: str) -> str:
    """A name without the struct, group, worksheet or file that it is in."""
    return re.split(r"\.(?=[^\W\d])|/(?!(?:[mun]?s|sec|min|hz)$)", name, flags=re.IGNORECASE)[-1]


def is_time(name: str) -> bool:
    """Whether the heading says that its column is the time, as ``t`` and ``Time [s]`` do."""
    return bool(_TIME.fullmatch(plain_name(split_unit(name)[0])))


def mentions_time(name: str) -> bool:
    """Whether the heading could be a time's, as ``Time 2``, ``t_acc`` and ``millis`` could."""
    spelt = plain_name(name)
    bare_unit = len(spelt) > 1 and time_unit(spelt) or spelt == "s"  # noqa: RUF021
    return bool(
        is_time(name) or re.search(_WORD, spelt) or words_of(name)[:1] == ["t"] or bare_unit
    )


def unit_in_name(name: str) -> str | None:
    """The unit with which a time's heading ends, as in ``time_ms``."""
    if match := _TIME.fullmatch(plain_name(name)):
        return time_unit(match["unit"] or "")
    unit = time_unit("".join(words_of(name)[-1:]))
    return None if unit in ("h", "d") else unit


def is_counter(name: str) -> bool:
    """Whether the heading says that its column numbers the rows."""
    return plain_name(name) != "s" and bool(_COUNTER.fullmatch(plain_name(name)))


def is_frequency(name: str, unit: str = "") -> bool:
    """Whether the heading or the unit is that of a spectrum's axis."""
    return bool(_FREQUENCY.fullmatch(plain_name(name))) or unit.casefold() in ("hz", "khz")


def is_measured(name: str) -> bool:
    """Whether the heading is that of a quantity which may rise steadily, and is no time."""
    slow = r"temp(?![os])|humid|press|strain|stroke|pos|disp|angle|level|batt"
    return bool(re.match(slow, name, re.IGNORECASE) or re.fullmatch(r"TC?_?\d+", name))
