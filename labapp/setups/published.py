"""The settings of the methods as published: ``[[tracking.published]]``."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from estimators import METHODS, PaperSettings
from estimators.methods.published.defaults import TABLES
from labapp.setups.tables import MOST_STOREYS, NonNegative, Positive, SettingError, Table

_listed = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
_length = Field(min_length=1, max_length=MOST_STOREYS)
Positives = Annotated[tuple[Positive, ...], _length, _listed]
NonNegatives = Annotated[tuple[NonNegative, ...], _length, _listed]


class Published(Table):
    """`estimators.PaperSettings`, for one published form or for all of them."""

    method: str | None = Field(default=None, title="Method")
    """By default every published form that has these settings."""
    adaptive: Annotated[bool, Field(strict=True)] | None = Field(default=None, title="Adapt by ΛPΛ")
    state_update: Annotated[bool, Field(strict=True)] | None = Field(
        default=None, title="Kalman update of the state"
    )
    stiffness: Positives | None = Field(default=None, title="Initial stiffness, N/m")
    damping: NonNegatives | None = Field(default=None, title="Initial damping, N s/m")
    p0_displacement: NonNegatives | None = Field(default=None, title="P₀ of displacement, m²")
    p0_velocity: NonNegatives | None = Field(default=None, title="P₀ of velocity, (m/s)²")
    p0_damping: NonNegatives | None = Field(default=None, title="P₀ of damping, (N s/m)²")
    p0_stiffness: NonNegatives | None = Field(default=None, title="P₀ of stiffness, (N/m)²")
    q_displacement: NonNegatives | None = Field(default=None, title="Q of displacement, m²")
    q_velocity: NonNegatives | None = Field(default=None, title="Q of velocity, (m/s)²")
    q_damping: NonNegatives | None = Field(default=None, title="Q of damping, (N s/m)²")
    q_stiffness: NonNegatives | None = Field(default=None, title="Q of stiffness, (N/m)²")
    r_acceleration: Positives | None = Field(default=None, title="R of acceleration, (m/s²)²")
    r_force: Positives | None = Field(default=None, title="R of force, N²")
    r_displacement: Positives | None = Field(default=None, title="R of displacement, m²")
    r_velocity: Positives | None = Field(default=None, title="R of velocity, (m/s)²")

    @property
    def given(self) -> dict[str, object]:
        """The settings that are not left to their defaults."""
        return self.model_dump(exclude={"method"}, exclude_none=True)

    @model_validator(mode="after")
    def _belong_to_the_method(self) -> Self:
        if self.method is None:
            return self
        if self.method not in METHODS or not METHODS[self.method].published:
            names = ", ".join(name for name, method in METHODS.items() if method.published)
            raise SettingError(
                f"{self.method!r} is no published form; choose from {names}", "method"
            )
        keys = keys_of(self.method)
        for key in (key for key in self.given if key not in keys):
            raise SettingError(f"{self.method} has only {', '.join(keys)}", key)
        return self


def keys_of(method: str) -> list[str]:
    """The settings that a published form has."""
    return [key for key in Published.model_fields if key in TABLES[METHODS[method].plain_name]]


def paper_settings(tables: Iterable[Published], method: str) -> PaperSettings | None:
    """What the tables say of a method. One that names it prevails. None for an improved form."""
    if not METHODS[method].published:
        return None
    given: dict[str, object] = {}
    for table in sorted(tables, key=lambda table: table.method is not None):
        if table.method in (None, method):
            given |= table.given
    own = {key: given[key] for key in keys_of(method) if key in given}
    return PaperSettings(**own)  # type: ignore[arg-type]
