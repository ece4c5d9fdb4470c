"""The methods by name: ours, and those that other packages offer."""

import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from importlib import metadata
from typing import Any

from estimators.methods.method import PAPER, Method
from estimators.methods.plan import Plan
from estimators.methods.planning import make_plan
from estimators.methods.settings import Settings
from estimators.methods.support import MODELS
from estimators.model.structure import Sensors, Structure

ENTRY_POINTS = "labapp.methods"


def _method(
    name: str,
    title: str,
    recursion: str,
    *,
    every_floor: bool = False,
    motion: bool = False,
    **traits: Any,
) -> Method:
    """`motion` marks those that work on every floor's displacement, measured or integrated."""
    where = f"estimators.methods.improved.{recursion}"
    return Method(name, title, "-ui" in name, every_floor or motion, where, motion, **traits)


_damped = partial(_method, uses_damping_ratios=True)
_ambient = partial(_method, ambient=True)
_dual = partial(_ambient, motion=True, truss=True)
_LSE, _EKF = "huang.lse:LeastSquares", "huang.ekf:ExtendedKalman"
_SNLSE, _QSSE = "huang.snlse:SequentialLeastSquares", "huang.qsse:QuadraticSumSquares"
_ROBUST = "hsieh.robust:RobustTwoStage"
_PRINTED_APART = {"askf": "askf:Augmented", "edkf": "robust:Descriptor"}
"""These equal OTSKE and RTSKF to rounding, so only their published forms have code of their own."""

_EIGHT = (
    _method("alse", "Adaptive least squares", _LSE, motion=True),
    _method("aekf", "Adaptive extended Kalman filter", _EKF),
    _method("asnlse", "Adaptive sequential non-linear least squares", _SNLSE, every_floor=True),
    _method("aqsse", "Adaptive quadratic sum-squares error", _QSSE),
    _method("alse-ui", "ALSE with an unknown input", _LSE, motion=True),
    _method("aekf-ui", "AEKF with an unknown input", _EKF),
    _method("asnlse-ui-uo", "ASNLSE with unknown input and outputs", _SNLSE),
    _method("aqsse-ui", "AQSSE with an unknown input", _QSSE),
)
_HUANG = tuple(replace(method, models=MODELS) for method in _EIGHT)
_OTHERS = (
    _damped("pkf", "Parametric Kalman filter", "liu.pkf:Parametric", motion=True),
    _damped("pkf-ui", "PKF with an unknown input", "liu.pkf:Parametric", motion=True),
    _damped("askf", "Augmented state Kalman filter", "hsieh.otske:TwoStage"),
    _damped("otske", "Optimal two-stage Kalman estimator", "hsieh.otske:TwoStage"),
    _damped("mm-otske", "Multiple-model OTSKE", "hsieh.otske:MultipleModel"),
    _damped("edkf", "Extended descriptor Kalman filter", _ROBUST, motion=True),
    _damped("rtskf", "Robust two-stage Kalman filter", _ROBUST, motion=True),
    _method("pekf", "Parameter extended Kalman filter", "sen.pekf:ParameterOnly"),
    _ambient("jekf", "Joint extended Kalman filter", "sen.jekf:Joint"),
    _ambient("jekf-clipped", "JEKF, clipped at its bounds", "sen.jekf:Clipped"),
    _ambient("jekf-curtailed", "JEKF, curtailed at its bounds", "sen.jekf:Curtailed"),
    _dual("dekf", "Dual extended Kalman filter", "sen.dekf:Dual"),
    _dual("cdekf", "Constrained dual extended Kalman filter", "sen.dekf:ConstrainedDual"),
)


def _as_published(method: Method) -> Method:
    """The printed recursion has the name of ours, and no model but the linear shear frame."""
    paper, kernel = method.recursion.removeprefix("estimators.methods.improved.").split(".")
    file, recursion = _PRINTED_APART.get(method.name, kernel).split(":")
    return replace(
        method,
        name=method.name + PAPER,
        recursion=f"estimators.methods.published.{paper}.{file}:{recursion}",
        every_floor=method.every_floor and file != "robust",  # Hsieh's rank-deficient case
        models=frozenset(),
        published=True,
    )


_IMPROVED = (*_HUANG, *_OTHERS)
_PUBLISHED = tuple(map(_as_published, _IMPROVED))


class _Registry(Mapping[str, Method]):
    """Looks for other packages' methods at first need, since those packages import this one."""

    _own: Mapping[str, Method] = {method.name: method for method in (*_IMPROVED, *_PUBLISHED)}

    @cached_property
    def _all(self) -> Mapping[str, Method]:
        methods = dict(self._own)
        for entry in sorted(metadata.entry_points(group=ENTRY_POINTS), key=lambda e: e.name):
            try:
                method = entry.load()
                if not isinstance(method, Method):
                    raise TypeError("it is no estimators.Method")
                if method.name in methods or not re.fullmatch("[a-z][a-z0-9-]*", method.name):
                    raise ValueError(f"the name {method.name!r} is taken, or is not allowed")
                methods[method.name] = method
            except Exception as error:  # another package's mistake must not stop a test
                warnings.warn(f"The method {entry.value} is left out: {error}.", stacklevel=1)
        return methods

    def __getitem__(self, name: str) -> Method:
        return self._own.get(name) or self._all[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)


METHODS: Mapping[str, Method] = _Registry()
DEFAULT_METHODS = tuple(method.name for method in _HUANG)
"""The eight of Huang, Yang and Zhou (2010)."""


def prepare(
    name: str, structure: Structure, sensors: Sensors, settings: Settings | None = None
) -> Plan:
    """`make_plan` for a method by its name."""
    if name not in METHODS:
        raise ValueError(f"there is no method {name!r}; choose from {', '.join(METHODS)}")
    return make_plan(METHODS[name], structure, sensors, settings)
