"""Setups as TOML: presets, users' files, and messages for their mistakes."""

import difflib
import os
import re
import tomllib
from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple, get_args

import tomlkit
from pydantic import ValidationError
from pydantic_core import ErrorDetails
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT

from estimators import METHODS
from labapp.errors import LabError, cause
from labapp.files import drafted, refuse_input
from labapp.setups.setup import FORMAT_VERSION, Setup
from labapp.setups.tables import SettingError, Table
from labapp.text import encoding_of

MOST_BYTES, DEEPEST = 1_000_000, 20
RECORDS = ("synthetic-earthquake",)
_PRESETS = resources.files("resources") / "presets"


class Problem(NamedTuple):
    """What is wrong with one setting. `where` holds keys, and positions counted from 0."""

    where: tuple[str | int, ...]
    message: str

    @property
    def sentence(self) -> str:
        """The message, to stand beside its field."""
        return f"{self.message[0].upper()}{self.message[1:]}."

    def __str__(self) -> str:
        steps = (
            f" no. {step + 1}" if isinstance(step, int) else f", {step}" for step in self.where
        )
        place = "".join(steps).removeprefix(", ")
        return f"{place}: {self.message}" if place else self.message


def presets() -> list[str]:
    """The names of the setups that come with the program."""
    names = (entry.name for entry in _PRESETS.iterdir())
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))


def example_hardware() -> Setup:
    """The commented example for a cDAQ-9174."""
    text = (resources.files("resources") / "cdaq-9174.toml").read_text("utf-8")
    return parse_setup(text, "The example")


def load_setup(source: str | os.PathLike[str]) -> Setup:
    """Read a preset by its name, or a TOML file. Raises `LabError` for any fault in it."""
    if isinstance(source, str) and source.lower() in presets():
        return parse_setup((_PRESETS / f"{source.lower()}.toml").read_text("utf-8"), source)
    path = Path(source)
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        known = ", ".join(presets())
        raise LabError(f"There is no file {path}, and the presets are {known}.") from None
    except OSError as error:
        raise LabError(f"Cannot read {path}: {cause(error)}.") from None
    text = content.decode(encoding_of(content), errors="replace")
    if len(content) > MOST_BYTES or "\0" in text:
        raise LabError(f"{path} is not a setup, which is a short text file in TOML.")
    setup = parse_setup(text, str(path))
    setup = _placed(setup, path.absolute().parent)
    return setup if setup.name else setup.changed(name=path.stem)


def _placed(setup: Setup, folder: Path) -> Setup:
    """With each relative path taken from this folder."""

    def whole(table: Table, *keys: str) -> dict[str, str]:
        names = ((key, getattr(table, key, None)) for key in keys)
        return {key: str(folder / name) for key, name in names if name and name not in RECORDS}

    paths: dict[str, Any] = {
        "excitation": whole(setup.excitation, "file", "improve_on"),
        "tracking": whole(setup.tracking, "baseline"),
        "stages": [each.model_dump() | whole(each, "file") for each in setup.stages],
    }
    return setup.changed(**{key: value for key, value in paths.items() if value})


def record_path(name: str) -> Path:
    """A record's file, or that of one of the `RECORDS` that come with the program."""
    return Path(str(resources.files("resources") / f"{name}.csv") if name in RECORDS else name)


def parse_setup(text: str, origin: str, absent: list[str] | None = None) -> Setup:
    """Read TOML text. `origin` names it in messages.

    Given the list `absent`, methods that are not installed are moved there, and not refused.
    """
    try:
        values = _values(re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " "))
    except RecursionError:
        raise LabError(f"{origin} is nested more than {DEEPEST} deep, which no setup is.") from None
    except ValueError as error:
        hint = " Use straight quotes." if re.search("[\u2018-\u201e]", text) else ""
        raise LabError(f"{origin} is not valid TOML: {error}.{hint}") from None
    version = values.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise LabError(f"{origin} was written by a newer labapp (format {version}). Update labapp.")
    if absent is not None and (methods := values.get("tracking", {}).get("methods")):
        absent += [name for name in methods if name not in METHODS]
        values["tracking"]["methods"] = [name for name in methods if name in METHODS]
    setup, problems = check_setup(values)
    if setup is None:
        raise LabError(f"{origin}: {'; '.join(map(str, problems[:3]))}.")
    return setup


def _values(text: str) -> dict[str, Any]:
    """Raises `RecursionError` past `DEEPEST`. Dotted keys are counted first: they parse slowly."""
    if re.search(rf"(?m)^[ \t\[]*(?:[\w\"'-]++[ \t]*+\.[ \t]*+){{{DEEPEST}}}", text):
        raise RecursionError
    values = tomllib.loads(text)
    level: list[Any] = [values]
    for _ in range(DEEPEST):
        nests = (e.values() if isinstance(e, dict) else e for e in level if type(e) in (dict, list))
        level = [each for nest in nests for each in nest]
    if level:
        raise RecursionError
    return values


def check_setup(values: Mapping[str, Any]) -> tuple[Setup | None, list[Problem]]:
    """The setup that these values make, or else what is wrong with them."""
    try:
        return Setup.model_validate(values), []
    except ValidationError as error:
        return None, problems_of(error)


def problems_of(error: ValidationError) -> list[Problem]:
    """One problem for each setting that is wrong, mistyped keys first."""
    details = sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
    problems: dict[tuple[str | int, ...], Problem] = {}
    for problem in map(_explain, details):
        if not any(where[: len(problem.where)] == problem.where for where in problems):
            problems[problem.where] = problem
    return list(problems.values())


def revised(setup: Setup, **settings: Any) -> Setup:
    """As `Setup.changed`, for settings that come from a user. Raises `LabError`."""
    try:
        return setup.changed(**settings)
    except ValidationError as error:
        raise LabError(f"{problems_of(error)[0]}.") from None


def setup_text(setup: Setup) -> str:
    """The setup as TOML, with every default spelt out so that it keeps its meaning."""
    values = setup.model_dump(mode="json", exclude_none=True)
    return tomlkit.dumps({key: value for key, value in values.items() if value != []})


def save_setup(setup: Setup, path: Path) -> None:
    """Write a TOML file, keeping the comments of one that is there. A failure leaves that whole."""
    refuse_input(path)
    text = setup_text(setup)
    with suppress(
        OSError, ValueError, RecursionError, TOMLKitError
    ):  # what is there may be anything
        before = path.read_bytes()
        document = tomlkit.parse(re.sub(r"\r\n?", "\n", before.decode(encoding_of(before))))
        _update(document, values := tomllib.loads(text))
        text = merged if tomllib.loads(merged := tomlkit.dumps(document)) == values else text
    with drafted(path, replace=True) as draft:
        draft.write_text(text, encoding="utf-8")


def _update(table: MutableMapping[str, Any], values: Mapping[str, Any]) -> None:
    """Change only what differs, for TOML Kit keeps the comments of all else."""
    for key in set(table) - set(values):
        del table[key]
    for key, value in values.items():
        old = table.get(key)
        if isinstance(old, dict) and isinstance(value, dict):
            _update(old, value)
        elif isinstance(old, AoT) and isinstance(value, list):
            del old[len(value) :]
            for item, wanted in zip(old, value, strict=False):
                _update(item, wanted)
            old.extend(value[len(old) :])
        elif old != value:
            table[key] = value


def _explain(detail: ErrorDetails) -> Problem:
    where, kind = detail["loc"], detail["type"]
    error = detail.get("ctx", {}).get("error")
    if isinstance(error, SettingError):
        return Problem((*where, *error.where), str(error))
    if kind == "extra_forbidden":
        keys = list(_table_at(where[:-1]).model_fields)
        close = difflib.get_close_matches(str(where[-1]).lower(), keys, n=1)
        advice = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(keys)}"
        return Problem(where, f"no such key ({advice})")
    if kind == "missing":
        return Problem(where, "it is missing")
    if where[:2] == ("excitation", "at"):
        return Problem(where[:2], f'it should be a floor, or "base", not {detail["input"]!r}')
    wanted = {"tuple_type": "it should be a list", "model_type": "it should be a table"}.get(kind)
    if kind in ("too_short", "too_long"):
        return Problem(where, detail["msg"].replace("Tuple", "it").replace(" after validation", ""))
    message = wanted or re.sub("^(Input|String)", "it", detail["msg"])
    return Problem(where, f"{message}, not {detail['input']!r}")


def _table_at(where: tuple[str | int, ...]) -> type[Table]:
    table: type[Table] = Setup
    for key in where:
        if isinstance(key, str):
            kind = table.model_fields[key].annotation
            options = (kind, *get_args(kind))
            table = next(one for one in options if isinstance(one, type) and issubclass(one, Table))
    return table
