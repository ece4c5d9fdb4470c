"""An undamaged frame on a shake table, measured at UC Berkeley and published by Chrystal Chern."""

from dataclasses import replace

import numpy as np

import labapp
from tests.scenarios import injected

FIRST_FREQUENCY = {"northridge": 3.69, "sine_1.0": 3.81, "sine_1.5": 3.78, "sine_2.0": 3.75}
LIKE_SHAKING = {
    "northridge": (37.5, 61),
    "sine_1.0": (21.5, 41),
    "sine_1.5": (26.5, 44),
    "sine_2.0": (28, 41),
}
"""The seconds between which each record has had at least 10 s of the same kind of shaking."""


def recording(folder, name, storey=1, at=None, loss=0.1):
    """One record, from this storey up. With `at`, that storey gets an injected loss then."""
    whole = labapp.open_recording(folder / f"flexible3_{name}.csv", folder / "flexible3.toml")
    setup, samples = whole.setup, whole.read(0, whole.length)[:, storey - 1 :].copy()
    if at is not None:
        samples[:, 0] = injected(*samples[:, :2].T, whole.rate, at, loss, lowest=0.5)
    above = slice(storey - 1, None)
    setup = setup.changed(
        structure={key: getattr(setup.structure, key)[above] for key in ("masses", "stiffness")},
        channels=[c.model_copy(update={"floor": i}) for i, c in enumerate(setup.channels[above])],
    )
    return replace(whole, setup=setup, read=lambda start, stop: np.array(samples[start:stop]))
