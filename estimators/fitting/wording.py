"""What a calibration has found, in sentences."""

import numpy as np

from estimators.fitting.calibration import MISTAKE_ABOVE_GAIN, MISTAKE_ABOVE_SAMPLES, Calibration
from estimators.fitting.mistakes import GRAVITY
from estimators.model.calibrated import Reading
from estimators.model.structure import Sensor
from estimators.signals.faults import Fault

SAY_ABOVE_SIGMA = 3.5
SAY_GAIN_ABOVE = 0.02
SAY_DELAY_ABOVE_SAMPLES = 0.5
SAY_BELOW_MISFIT = 0.15
"""A model that fits worse than this may put its own error down to a sensor."""
CORRECTED = ". The results are corrected for that; put it right in the wiring or the setup."


def sensor_findings(calibration: Calibration) -> list[Fault]:
    """One for each channel that is clearly off. Its kind is "mistake" if that is by much."""
    fit, mistake = calibration.fit, calibration.mistake
    unknowns, rate, found = fit.unknowns, fit.unknowns.sensors.rate, []
    if mistake and mistake.template:
        found.append(Fault(0.0, "mistake", mistake.template + CORRECTED, mistake.sensors))
    if fit.plain_misfit > SAY_BELOW_MISFIT and not mistake:
        return found
    readings, named = (
        calibration.model.readings,
        mistake.readings if mistake and mistake.template else {},
    )
    deviations, pair = _deviations(calibration), len(unknowns.signals) == 2
    for sensor, (off, delay, _) in _relative(readings, named, unknowns.signals).items():
        gain_sd, delay_sd = deviations.get(sensor, (0, 0))
        words = []
        if off < 0:
            words.append("is reversed")
        if abs(abs(off) - 1) > max(SAY_GAIN_ABOVE, SAY_ABOVE_SIGMA * gain_sd):
            words.append(f"reads {_size(abs(off))}")
        if abs(delay) > max(SAY_DELAY_ABOVE_SAMPLES / rate, SAY_ABOVE_SIGMA * delay_sd):
            late = f"{float(f'{1000 * abs(delay):.2g}'):g} ms {'late' if delay > 0 else 'early'}"
            words.append(late if words and words[-1].startswith("reads") else f"is {late}")
        if words:
            much = abs(off - 1) > MISTAKE_ABOVE_GAIN or abs(delay) * rate > MISTAKE_ABOVE_SAMPLES
            others = [each for each in unknowns.signals if each != sensor] * (
                pair and sensor in deviations
            )
            text = "{} " + " and ".join(words) + ", against {}" * len(others)
            if sensor[0] == "force" and words[0].startswith("reads"):
                in_g = abs(off / GRAVITY - 1) < MISTAKE_ABOVE_GAIN
                text += ", if the masses add up to what the setup says"
                text += ", or else the accelerations are in g" * in_g
            kind, end = ("mistake", CORRECTED) if much else ("reading", ".")
            found.append(Fault(0.0, kind, text + end, (sensor, *others)))
    return found


def summary(calibration: Calibration) -> list[str]:
    """The frame's part of it."""
    fit, frame = calibration.fit, calibration.model.structure
    given, seconds = (
        fit.unknowns.start.structure,
        len(calibration.data.good) / fit.unknowns.sensors.rate,
    )
    said = [
        f"The model was fitted to {seconds:.0f} s of the baseline, and leaves "
        f"{100 * fit.misfit:.1f} % of the motion unexplained."
    ]
    if calibration.flawless:
        return [*said, "The masses and the sensors are as the setup says."]
    if frame.members and not given.members:
        rigid = frame.with_members(None).frequencies()[-1]
        if (higher := frame.frequencies()[-1] / rigid - 1) > SAY_GAIN_ABOVE:
            said.append(
                f"The joints are flexible: the top mode lies {100 * higher:.0f} % above that of a "
                "shear frame with the same storeys."
            )
    sd = np.sqrt(fit.variance_of(np.eye(len(fit.x))[fit.unknowns.at["masses"]]))
    for floor, off in enumerate(frame.masses / given.masses - 1):
        if abs(off) > max(SAY_GAIN_ABOVE, SAY_ABOVE_SIGMA * sd[floor]):
            said.append(
                f"Floor {floor + 1} has {100 * abs(off):.0f} % {'more' if off > 0 else 'less'} of "
                "the frame's mass than the setup gives it."
            )
    return said


def _relative(
    readings: dict[Sensor, Reading], named: dict[Sensor, Reading], signals: tuple[Sensor, ...]
) -> dict[Sensor, Reading]:
    """Without the gains that a mistake has `named`. Two channels are compared."""
    left = {
        sensor: Reading(reading.gain / named.get(sensor, Reading()).gain, reading.delay)
        for sensor, reading in readings.items()
    }
    if len(signals) == 2:
        first, second = (left.pop(each, Reading()) for each in signals)
        left[signals[0]] = Reading(first.gain / second.gain, first.delay - second.delay)
    return left


def _deviations(calibration: Calibration) -> dict[Sensor, tuple[float, float]]:
    """Of each channel's gain and delay, against the mean of the others."""
    fit, unknowns = calibration.fit, calibration.fit.unknowns
    count, rows = len(unknowns.signals), np.eye(unknowns.size)
    against = (count * np.eye(count) - 1) / max(count - 1, 1)
    slopes = np.vstack([against @ rows[unknowns.at[kind]] for kind in ("gains", "delays")])
    gains, delays = np.sqrt(fit.variance_of(slopes)).reshape(2, -1)
    pairs = zip(gains.tolist(), (unknowns.units[-1] * delays).tolist(), strict=True)
    return dict(zip(unknowns.signals, pairs, strict=True))


def _size(gain: float) -> str:
    if 0.5 < gain < 2:
        return f"{100 * abs(gain - 1):.0f} % {'high' if gain > 1 else 'low'}"
    return f"{float(f'{max(gain, 1 / gain):.2g}'):g} times too {'high' if gain > 1 else 'low'}"
