"""Streaming filters between a device's own rate and the test's."""

import numpy as np
from scipy import signal

from drivers.rig import Flags, Floats

REACH = 12
"""Samples, at the lower rate, that the filter reaches each way. It passes up to 0.4 of that rate
within 0.02 %, and takes 75 dB off whatever could alias into that band."""
_GRID = np.linspace(-REACH, REACH, 512 * REACH + 1)
_SINC = np.sinc(_GRID) * np.kaiser(len(_GRID), 7.6)


class Resampler:
    """Band-limited interpolation between any two rates, which adds no delay to the time axis.

    Attributes:
        delays: The seconds by which each column of the source is late. They may drift slowly.
    """

    def __init__(self, source_rate: float, target_rate: float, delays: Floats) -> None:
        self.delays = delays
        self._source, self._target = source_rate, target_rate
        self._stretch = max(source_rate / target_rate, 1.0)
        self._reach = int(np.ceil(REACH * self._stretch))
        self._kept, self._first, self._made = np.zeros((0, len(delays))), 0, 0

    def add(self, block: Floats | Flags) -> None:
        """Take the source's next rows."""
        self._kept = np.vstack([self._kept, block])

    def missing(self, count: int) -> int:
        """The source rows still needed to make so many more."""
        last = int(self._places(self._made + count - 1, 1).max()) + self._reach
        return max(last + 1 - self._first - len(self._kept), 0) if count else 0

    def available(self) -> int:
        """The rows that can be made now."""
        usable = self._first + len(self._kept) - self._reach - 1
        seconds = usable / self._source - self.delays.max()
        return max(int(np.floor(seconds * self._target)) + 1 - self._made, 0)

    def take(self, count: int) -> Floats:
        """The next rows. Before its first row, the source is taken to have been constant."""
        places = self._places(self._made, count)[..., None]
        taps = np.floor(places).astype(int) + np.arange(1 - self._reach, self._reach + 1)
        weights = np.interp((taps - places) / self._stretch, _GRID, _SINC, left=0, right=0)
        columns = np.arange(len(self.delays))[:, None]
        values = self._kept[np.maximum(taps - self._first, 0), columns]
        self._move_on(count)
        return np.asarray((weights * values).sum(axis=2) / weights.sum(axis=2))

    def take_any(self, count: int) -> Flags:
        """In place of `take`, for a source of flags: whether any is set within half a row."""
        edges = np.ceil(self._places(self._made - 0.5, count + 1)).astype(int)
        totals = np.vstack([np.zeros(len(self.delays)), self._kept.cumsum(axis=0)])
        before = np.take_along_axis(totals, np.maximum(edges - self._first, 0), axis=0)
        self._move_on(count)
        return np.diff(before, axis=0) > 0

    def _move_on(self, count: int) -> None:
        self._made += count
        spent = max(int(self._places(self._made, 1).min()) - 2 * self._reach - self._first, 0)
        self._kept, self._first = self._kept[spent:], self._first + spent

    def _places(self, start: float, count: int) -> Floats:
        times = (start + np.arange(count))[:, None] / self._target
        return np.asarray((times + self.delays) * self._source)


class CouplingMatch:
    """Gives every column the highest AC-coupling corner that any has.

    A first-order corner at 0.5 Hz turns the phase by 8° at 3.4 Hz. Undoing it would amplify drift
    without bound. But if all columns have it, the equation of motion still holds between them.
    """

    def __init__(self, corners: Floats, rate: float) -> None:
        highest = 2 * np.pi * corners.max()
        self._filters = {
            column: signal.bilinear([1, 2 * np.pi * corner], [1, highest], rate)
            for column, corner in enumerate(corners)
            if corner < corners.max()
        }
        self._memory: dict[int, Floats] = {}

    def __call__(self, block: Floats) -> None:
        """Filter the next rows in place."""
        for column, (b, a) in self._filters.items() if len(block) else ():
            if column not in self._memory:
                self._memory[column] = signal.lfilter_zi(b, a) * block[0, column]
            block[:, column], self._memory[column] = signal.lfilter(
                b, a, block[:, column], zi=self._memory[column]
            )
