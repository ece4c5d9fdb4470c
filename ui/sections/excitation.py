"""The drive signal."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from labapp.control.demands import demands, demands_in_words
from labapp.control.excitation import Drive
from labapp.errors import LabError
from labapp.offline.traces import envelope
from labapp.reports.style import series_colour
from labapp.results.display import spectrum
from labapp.setups.drive import Excitation
from labapp.setups.files import Problem
from labapp.setups.setup import Setup
from ui.editor.forms import Form, fields_of
from ui.plots.base import Plot
from ui.sections.base import Section
from ui.widgets import ask_to_open, button, column, label, row

PREVIEW_SAMPLES = 60_000
SIGNAL_KEYS = {
    "noise": {"band", "seed", "equalised", "spectrum_hertz", "spectrum_decibels"},
    "sine": {"frequency"},
    "sweep": {"band"},
    "burst": {"band", "seed", "burst", "pause"},
    "kanai-tajimi": {"band", "seed", "frequency", "ground_damping", "equalised"},
    "record": {"file", "column", "time_scale", "improve_on", "band"},
    "ambient": {"seed"},
}
FEEDBACK_KEYS = {"control", "probe", "equalised", "improve_on"}
UNSET = "?"


class ExcitationSection(Section):
    """The drive signal, in time and in frequency."""

    title = "Excitation"

    def __init__(self) -> None:
        self.signal = Form(fields_of(Excitation))
        super().__init__(
            {"": Form(fields_of(Setup, "duration", "rate")), "excitation": self.signal}
        )
        self.history, self.density = (
            Plot("Drive, V", bottom="Time, s"),
            Plot("PSD, dB re 1 V²/Hz", bottom="Frequency, Hz"),
        )
        self._browse = button("Choose a record…", self._choose)
        self.history.setMinimumHeight(150)
        plots = row(self.history, self.density)
        self.needs = label(wrap=True)
        self.signal.fields["unit"].edited.connect(self._ask_for_level)
        below = row(self._browse, self.needs, grow=self.needs)
        self.setLayout(column(*self.forms.values(), below, plots, grow=plots))

    def _ask_for_level(self) -> None:
        """5 N must not become 5 V."""
        self.signal.fields["level"].set_value(UNSET)

    def show_problems(self, problems: Sequence[Problem]) -> None:
        if self.signal.fields["level"].value() == UNSET:
            problems = [Problem(("excitation", "level"), "enter it in the new unit"), *problems]
        super().show_problems(problems)
        kind = self.signal.fields["kind"].value()
        unused = set().union(*SIGNAL_KEYS.values()) - SIGNAL_KEYS[kind]
        in_volts = self.signal.fields["unit"].value() == "V"
        if in_volts:
            unused |= FEEDBACK_KEYS | ({"band"} if kind == "record" else set())
        self.signal.hide_keys(unused)
        self._browse.setVisible(kind == "record")

    def preview(self, setup: Setup) -> None:
        self.history.clear()
        self.density.clear()
        self.needs.clear()
        try:
            drive = Drive(setup)
            self.needs.setText(demands_in_words(demands(setup)))
        except LabError:  # the reason stands beside its field
            return
        volts = drive.take(min(drive.end, PREVIEW_SAMPLES))
        self.history.title.setText("Target, at a level of 1" if setup.target else "Drive, V")
        at, points = envelope(volts, 3000)
        self.history.curve(series_colour(1)).setData(at / setup.sample_rate, points)
        hertz, density = spectrum(volts[:, None], setup.sample_rate)
        decibels = 10 * np.log10(density[:, 0] + 1e-7 * density.max() + 1e-30)
        self.density.curve(series_colour(1)).setData(hertz, decibels)

    def _choose(self) -> None:
        for path in ask_to_open(self, "Choose a record", Path(), "Records (*)")[:1]:
            self.signal.fields["file"].set_value(str(path))
            self.edited.emit()
