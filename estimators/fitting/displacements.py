"""How the displacement sensors read, against the accelerometers on the same floors."""

import numpy as np

from estimators.fitting.stretch import Screened, runs
from estimators.model.calibrated import Calibrated, Reading
from estimators.model.structure import Sensor, Sensors

BAND = 0.6, 1.6
"""Multiples of the first natural frequency. A displacement shows little else."""
COHERENT = 0.9
"""The share of a sensor's power that the accelerometers must explain, or it is left as it is."""
NEGLIGIBLE = 0.005
"""Sensors that are all this near to right, as a share of what they read, count as right."""
OFF_ABOVE_SIGMA = 4.0
TAPER_LINES = 2
"""The taper makes so many neighbouring lines share their noise."""


def displacement_readings(
    model: Calibrated, sensors: Sensors, data: Screened
) -> dict[Sensor, Reading]:
    """Empty unless every floor and the base, if it moves, have an accelerometer."""
    frame, signals = model.structure, sensors.signals(model.structure)
    base = ("acceleration", 0)
    moves = any(each.at == "base" for each in sensors.inputs)
    if not (data.displacement.size and sensors.sensed(frame).all()) or moves > (base in signals):
        return {}
    run = max(runs(data.good, 0), key=lambda each: each.stop - each.start)
    taper = np.hanning(run.stop - run.start - 2)[:, None]
    omega = 2 * np.pi * np.fft.rfftfreq(len(taper), 1 / sensors.rate)
    first = 2 * np.pi * frame.frequencies()[0]
    near = (omega > BAND[0] * first) & (omega < BAND[1] * first)
    samples, omega = data.samples[run][1:-1], omega[near, None]
    lines = np.fft.rfft(taper * (samples - samples.mean(axis=0)), axis=0)[near]
    order, gains, delays = model.corrections(signals)
    lines = lines[:, order] * np.exp(1j * omega * delays) / gains
    relative = lines[:, : frame.floors] - (lines[:, [signals.index(base)]] if moves else 0)
    curvature = np.fft.rfft(taper * np.diff(data.displacement[run], 2, axis=0), axis=0)[near]
    read = curvature * (omega / (2 * np.sin(omega / sensors.rate / 2))) ** 2

    with np.errstate(invalid="ignore", divide="ignore"):
        power, cross = np.abs(relative) ** 2, np.sum(read * relative.conj(), axis=0)
        ratios, typical = cross / power.sum(axis=0), np.sum(omega * power, 0) / power.sum(axis=0)
        coherent = np.abs(cross * ratios) > COHERENT * np.sum(np.abs(read) ** 2, axis=0)
        left = np.mean(np.abs(read - ratios * relative) ** 2, axis=0)
        sd = np.sqrt(TAPER_LINES * left / power.sum(axis=0))
    if not (coherent & (np.abs(ratios - 1) > np.maximum(NEGLIGIBLE, OFF_ABOVE_SIGMA * sd))).any():
        return {}
    signs = np.where(ratios.real < 0, -1, 1)
    gains, delays = signs * np.abs(ratios), -np.angle(signs * ratios) / typical
    return {
        ("displacement", floor + 1): Reading(float(gains[floor]), float(delays[floor]))
        for floor in np.flatnonzero(coherent).tolist()
    }
