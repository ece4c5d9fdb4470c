"""What the accelerometers read that is no part of the frame's sway: noise, a torsion mode, hum.

A method takes every error for white. But a narrow one in the readings, small as it may be, is large
beside a tall frame's drifts. So such bands are notched out of all the channels alike, which leaves
the equation of motion true.
"""

import numpy as np

from estimators.fitting.solver import Fit
from estimators.model.calibrated import Notch

MOST_NOTCHES = 3
NOTCH_ABOVE_NOISE = 8.0
"""A band is notched if the readings' error there has so many times the noise's power,"""
NOTCH_ABOVE_SHARE = 0.08
"""and this share of the RMS response there."""
TOLERATED_SHARE = 0.02
NARROWEST, WIDEST = 0.02, 0.4
"""The damping ratios of a notch's zeros, and of its poles."""


def interference(fit: Fit) -> tuple[float, tuple[Notch, ...]]:
    """The variance of an accelerometer's noise in the frame's band, and the bands to notch."""
    omega, floors = fit.stretch.omega, fit.stretch.floors
    power = np.concatenate([piece.power for piece in fit.stretch.pieces])
    error = np.concatenate([part.in_readings for part in fit.parts]) / floors
    learnt = np.concatenate([part.errors[1] for part in fit.parts])
    noise = float(fit.stretch.noise[:floors].mean() + np.quantile(learnt, 0.25))
    near = np.exp(-(((np.log(omega[:, None] / omega)) / (1.5 * NARROWEST)) ** 2))
    near /= np.maximum(near.sum(axis=0), 2)  # a line by itself may be chance
    kept, notches = np.ones(len(omega)), []
    for _ in range(MOST_NOTCHES):
        left = (kept * error) @ near
        tolerated = noise + TOLERATED_SHARE**2 * power
        clear = (left > NOTCH_ABOVE_NOISE * tolerated) & (left > NOTCH_ABOVE_SHARE**2 * power)
        if not clear.any():
            break
        peak = int(np.argmax(clear * left))
        centre = float(np.average(omega, weights=near[:, peak] * kept * error))
        depth = min(float(np.sqrt(2 * left[peak] / tolerated[peak])), WIDEST / NARROWEST)
        notches.append(Notch(centre, NARROWEST, NARROWEST * depth))
        kept *= notches[-1].power(omega)
    return noise, tuple(notches)
