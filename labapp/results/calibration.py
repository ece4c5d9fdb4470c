"""What a calibration has found, under the setup's names, for Check, reports and the JSON."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import Complex, Floats
from estimators.fitting.calibration import Calibration
from estimators.fitting.lines import Likelihood
from estimators.fitting.wording import sensor_findings, summary
from estimators.signals.responses import frequency_responses
from labapp.setups.setup import Setup
from labapp.table import Table

MOST_CURVES = 6


class Responses(NamedTuple):
    """Each accelerometer's response to the input, as sound sensors would read it."""

    hertz: Floats
    names: list[str]
    measured: Complex
    modelled: Complex


def shown_columns(responses: Responses) -> list[int]:
    """A few floors, from the lowest to the top."""
    count = len(responses.names)
    return sorted(set(np.linspace(0, count - 1, MOST_CURVES).round().astype(int).tolist()))


@dataclass(frozen=True)
class CalibrationView:
    """A calibration of a setup's frame."""

    setup: Setup
    calibration: Calibration

    @cached_property
    def sentences(self) -> list[str]:
        """Each sensor that is clearly off, and then the frame."""
        sensors = (
            each.sentence(self.setup.sensor_name) for each in sensor_findings(self.calibration)
        )
        return [*sensors, *summary(self.calibration)]

    def readings(self) -> dict[str, tuple[float, float]]:
        """The gain, and the delay in seconds, of each channel that was calibrated."""
        model, signals = self.calibration.model, self.calibration.fit.unknowns.signals
        sensors = list(dict.fromkeys([*signals, *model.readings]))
        _, gains, delays = model.corrections(sensors)
        names = (self.setup.channels[self.setup.column(*each) or 0].name for each in sensors)
        return dict(zip(names, zip(gains.tolist(), delays.tolist(), strict=True), strict=True))

    def table(self) -> Table:
        """One row a channel."""
        gains, delays = np.transpose(list((readings := self.readings()).values()))
        return Table.of_columns(
            "How each channel reads, against the others",
            ("Channel", "", readings),
            ("Gain", ".3f", gains),
            ("Delay, ms", "+.2f", 1000 * delays),
        )

    def responses(self) -> Responses | None:
        """In the band that was fitted. None unless the first input is measured."""
        fit, data, sensors = self.calibration.fit, self.calibration.data, self.setup.sensors()
        if not sensors.input_measured:
            return None
        signals, floors, omega = fit.unknowns.signals, fit.stretch.floors, fit.stretch.omega
        order, gains, delays = self.calibration.model.corrections(signals)
        samples = np.where(
            data.good[:, None], data.samples - data.samples[data.good].mean(axis=0), 0
        )
        outputs, inputs = np.hsplit(samples[:, order] / gains, [floors])
        hertz, measured, _ = frequency_responses(inputs, outputs, sensors.rate)
        band = (2 * np.pi * hertz >= omega.min()) & (2 * np.pi * hertz <= omega.max())
        lines = 2 * np.pi * hertz[band]
        driven = Likelihood(fit.unknowns, data.noise).response(fit.unknowns.matrices(fit.x), lines)[
            1
        ]
        modelled = driven[:, [floor - 1 for _, floor in signals[:floors]], 0] + (
            sensors.input_at == "base"
        )
        lags = np.exp(1j * np.outer(lines, delays[:floors] - delays[floors]))
        return Responses(
            hertz[band], list(self.readings())[:floors], measured[band] * lags, modelled
        )

    def as_dict(self) -> dict[str, Any]:
        """For JSON. The responses are magnitudes, one list a channel."""
        model, fit = self.calibration.model, self.calibration.fit
        frequencies, damping = fit.unknowns.matrices(fit.x).modes()
        values = {
            "sentences": self.sentences,
            "misfit": model.misfit,
            "stiffness": model.structure.stiffness,
            "masses": model.structure.masses,
            "frequencies": frequencies,
            "damping_ratios": damping,
            "channels": {name: {"gain": g, "delay": d} for name, (g, d) in self.readings().items()},
        }
        if (found := self.responses()) is None:
            return values
        curves = {
            key: dict(zip(found.names, np.abs(each.T), strict=True))
            for key, each in (("measured", found.measured), ("modelled", found.modelled))
        }
        return values | {"frf": {"hertz": found.hertz, **curves}}
