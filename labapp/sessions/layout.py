"""What a session file holds. Format 1 is released: it may gain things, and must lose none."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import IO, Any, NamedTuple

import h5py
import numpy as np

from estimators import CONDITIONS, METHODS
from labapp.setups.files import setup_text
from labapp.setups.setup import Setup, used_settings
from labapp.version import __version__

FORMAT = "labapp session"
FORMAT_VERSION = 1

TEXT_BYTES = 480
EVENT = np.dtype(
    [
        ("sample", "<i8"),
        ("time", "<f8"),
        ("kind", "S12"),
        ("element", "<i4"),
        ("text", h5py.string_dtype("utf-8", TEXT_BYTES)),
    ]
)
CONTINUED = "continued"
"""The kind of a row that carries on the text of the row before."""
ENDED = np.dtype("S16")
COUNT = np.dtype("<i8")
ESTIMATES = {"stiffness": "N/m", "stiffness_sd": "N/m", "damping": "N s/m", "damping_sd": "N s/m"}


class Array(NamedTuple):
    """A dataset that grows by rows."""

    counter: str
    """The dataset that says how many of its rows are written."""
    dtype: np.dtype[Any]
    columns: tuple[int, ...]
    attributes: Mapping[str, object]

    @property
    def row_bytes(self) -> int:
        """The size of one row in the file."""
        return self.dtype.itemsize * int(np.prod(self.columns))


@dataclass(frozen=True)
class Layout:
    """One session's header and datasets. `source` is "simulated", "hardware" or "imported"."""

    setup: Setup
    source: str
    methods: tuple[str, ...] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    created: str = field(
        default_factory=lambda: datetime.now().astimezone().isoformat("T", "seconds")
    )

    def arrays(self) -> dict[str, Array]:
        """The datasets, by their path in the file."""
        channels, double, single = self.setup.channels, np.dtype("<f8"), np.dtype("<f4")
        described = {
            "names": [channel.name for channel in channels],
            "units": [channel.stored_unit for channel in channels],
            "quantities": [channel.quantity for channel in channels],
            "floors": [-1 if channel.floor is None else channel.floor for channel in channels],
        }
        arrays = {
            "signals": Array("samples", double, (len(channels),), described),
            "events": Array("event_count", EVENT, (), {}),
        }
        if self.source != "imported":
            arrays["drive"] = Array("samples", double, (), {"unit": "V"})
        if self.source != "imported" and self.setup.target:
            arrays["control"] = Array("samples", single, (2,), {"names": ["target", "level, dB"]})
        for method in self.methods:
            group, storeys = f"estimates/{method}", (self.setup.floors,)
            counter = f"{group}/samples"
            for name, unit in ESTIMATES.items():
                arrays[f"{group}/{name}"] = Array(counter, single, storeys, {"unit": unit})
            arrays[f"{group}/condition"] = Array(counter, np.dtype("u1"), (), {"names": CONDITIONS})
            if METHODS[method].unknown_input:
                arrays[f"{group}/input"] = Array(counter, single, (), {"unit": "N"})
        return arrays

    def create(self, file: IO[bytes], rows: Mapping[str, int]) -> dict[str, int]:
        """Write everything but the data, with room for `rows` under each counter.

        Returns the byte at which each dataset starts. Each is one contiguous stretch of the file.
        """
        early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        with h5py.File(file, "w", libver="earliest") as root:
            root.attrs.update(
                format=FORMAT,
                format_version=FORMAT_VERSION,
                software=f"labapp {__version__}",
                created=self.created,
                source=self.source,
                rate=self.setup.sample_rate,
                rig=json.dumps(self.facts, ensure_ascii=False),
            )
            root["setup"] = setup_text(self.setup)
            datasets = {"ended": root.create_dataset("ended", data=np.zeros((), ENDED))}
            for name, array in self.arrays().items():
                if array.counter not in datasets:
                    datasets[array.counter] = root.create_dataset(array.counter, (), COUNT, 0)
                shape = (rows[array.counter], *array.columns)
                datasets[name] = root.create_dataset(
                    name, shape, array.dtype, dcpl=early, fill_time="never"
                )
                datasets[name].attrs.update(array.attributes)
            for method in self.methods:
                if used := used_settings(self.setup, method):
                    root[f"estimates/{method}"].attrs["settings"] = json.dumps(used)
            return {
                name: each.id.get_offset() if each.size else 0 for name, each in datasets.items()
            }
