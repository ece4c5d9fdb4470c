"""The papers' initial values, P₀, Q and R, and how they are scaled to another frame.

The numbers here are in Huang's units (kN, t, m and s), for his floors of 25 kg on storeys of
55.5 kN/m. For another frame the units of mass and time are changed until its mean floor and storey
have those values, and the unit of length so that accelerations stay in m/s². So a start of 40
becomes 40/55.5 of each storey's first guess.
"""

from dataclasses import asdict

import numpy as np

from estimators.arrays import Floats
from estimators.methods.method import Method
from estimators.methods.requirements import DUAL, ROBUST
from estimators.methods.settings import PaperSettings, Used
from estimators.model.structure import Sensors, Structure

FLOOR, STOREY = 0.025, 55.5


def _start(k: float, p0_k: float, p0_c: float) -> dict[str, float]:
    return {"stiffness": k, "damping": 0.1, "p0_damping": p0_c, "p0_stiffness": p0_k}


_STATE = {"p0_displacement": 1.0, "p0_velocity": 1.0}
_LSE = {"adaptive": True, "r_force": 1.0}
_FILTER = {"adaptive": True, "r_acceleration": 1.0} | _STATE
_Q = dict.fromkeys(("q_displacement", "q_velocity", "q_damping", "q_stiffness"), 1e-9)
_EKF = _FILTER | _Q
_QSSE = _FILTER | {"state_update": True, "q_displacement": 1e-9, "q_velocity": 1e-9}
"""The paper gives no P₀ and Q for the state's update, so they are its EKF's."""
_SNLSE = _LSE | _STATE | {"q_displacement": 0.0, "q_velocity": 1e-4}
"""Its Q is ours. With none, the integrated noise outgrows the motion, and θ falls to zero."""

_HSIEH = {"stiffness": STOREY, "q_displacement": 0.0, "q_velocity": 1.0, "r_acceleration": 1.0}
_HSIEH_WALK = _HSIEH | _STATE | {"p0_stiffness": 0.0, "q_stiffness": 1000 * STOREY**2}
_HSIEH_ROBUST = _HSIEH | _STATE | {"r_displacement": 1e-6}
"""Section 7.1. Its example has no displacement sensors, so their R is ours."""

_LIU = _start(STOREY, 25, 1e4) | {"r_force": 1e-5}
_PEKF = _start(STOREY, 1e2, 1e-2) | {"q_damping": 1e-9, "q_stiffness": 1e-4, "r_acceleration": 1.0}
_JEKF = _STATE | _Q | _PEKF
_DEKF = _JEKF | {
    "q_velocity": 1e-5,
    "r_displacement": 1e-8,
    "r_velocity": 0.0,
    "r_acceleration": 1e-2,
}
"""Liu and Sen give no values, so these are ours."""

TABLES: dict[str, dict[str, float]] = {
    "alse": _LSE | _start(100, 1e4, 1e4),  # Table 1
    "aekf": _EKF | _start(40, 1e2, 1),
    "asnlse": _SNLSE | _start(100, 1e4, 1e4),
    "aqsse": _QSSE | _start(10, 1e3, 1),
    "alse-ui": _LSE | _start(100, 1e4, 1e4),  # Table 3
    "aekf-ui": _EKF | _start(40, 1e4, 1),
    "asnlse-ui-uo": _SNLSE | _start(80, 1e3, 1e3),
    "aqsse-ui": _QSSE | _start(40, 1e3, 10),
    **dict.fromkeys(("pkf", "pkf-ui"), _LIU),
    **dict.fromkeys(("askf", "otske", "mm-otske"), _HSIEH_WALK),
    **dict.fromkeys(ROBUST, _HSIEH_ROBUST),
    "pekf": _PEKF,
    **dict.fromkeys(("jekf", "jekf-clipped", "jekf-curtailed"), _JEKF),
    **dict.fromkeys(DUAL, _DEKF),
}
"""Each method's settings, by its plain name. It has no others."""


def fill_in(method: Method, structure: Structure, sensors: Sensors, given: PaperSettings) -> Used:
    """Every setting that the method uses here. Raises `ValueError` for one that it cannot take."""
    table, units = dict(TABLES[method.plain_name]), _units(structure)
    chosen = {key: value for key, value in asdict(given).items() if value is not None}
    if foreign := [key for key in chosen if key not in table]:
        raise ValueError(f"{method.name} has no {foreign[0]}; its settings are {', '.join(table)}")
    rate = sensors.rate * float(units["velocity"][0])
    if sensors.ambient:  # the forces are process noise, as large as the accelerations' R
        table |= {"r_acceleration": 1.0, "q_velocity": 1 / rate**2}
    if "r_velocity" in table:  # it is the central difference of displacement
        table["r_velocity"] = table["r_displacement"] * rate**2 / 2

    used = Used()
    for key in (key for key in asdict(given) if key in table):
        if isinstance(table[key], bool):
            used[key] = bool(chosen.get(key, table[key]))
        elif _applies(key, method, structure, sensors):
            matrix, _, quantity = key.rpartition("_")
            default = table[key] * units[quantity] ** (2 if matrix else 1)
            used[key] = _per_storey(key, chosen.get(key, default), structure.floors)
    return used


def _units(structure: Structure) -> dict[str, Floats]:
    """The SI value of each of Huang's units, at each storey of this frame."""
    tonne, stiffness = structure.masses.mean() / FLOOR, structure.stiffness / STOREY
    second, ones = np.sqrt(tonne / stiffness.mean()), np.ones(structure.floors)
    return {
        "displacement": ones * second**2,
        "velocity": ones * second,
        "acceleration": ones,
        "force": ones * tonne,
        "damping": stiffness * second,
        "stiffness": stiffness,
    }


def _applies(key: str, method: Method, structure: Structure, sensors: Sensors) -> bool:
    """Whether a setting matters, for a method that observes one thing or another."""
    if method.plain_name in DUAL and key.startswith("r_"):
        return (key == "r_acceleration") != sensors.displacement_measured
    if method.plain_name in ROBUST and key == "r_displacement":
        return sensors.displacement_measured
    tied = method.uses_damping_ratios and structure.damping_ratios
    return not (tied and key.endswith("damping"))


def _per_storey(key: str, value: object, floors: int) -> tuple[float, ...]:
    values = np.ravel(np.asarray(value, dtype=float))
    if len(values) not in (1, floors):
        raise ValueError(f"{key} needs one number, or one for each of the {floors} storeys")
    positive = key == "stiffness" or key.startswith("r_")
    if not np.all(np.isfinite(values) & (values > 0 if positive else values >= 0)):
        raise ValueError(f"{key} must be {'positive' if positive else 'zero or positive'}")
    return tuple(np.broadcast_to(values, floors).tolist())
