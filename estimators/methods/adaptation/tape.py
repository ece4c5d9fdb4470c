"""The last few seconds of a recursion's input and output, so that it can be run again."""

from itertools import pairwise

import numpy as np

from estimators.arrays import Floats
from estimators.jit import brief
from estimators.methods.recursion import Recursion, Samples, Trace
from estimators.signals.conditioning import Conditioned


class Tape:
    """A sliding window of samples and their trace, indexed by sample count.

    Attributes:
        input: Every row that is kept, for a kernel that would rather not wait for a view.
        output: Their trace.
        first: The sample in their first row.
        end: The number of samples so far.
        afresh_from: The samples before this one were for another model, and cannot be run again.
    """

    def __init__(self, keep: int, like: Conditioned, parameters: int) -> None:
        self._keep, rows = keep, 4 * keep
        signal, noise = (np.zeros((rows, each.shape[1])) for each in (like.signal, like.noise))
        self.input = Samples(signal, noise, np.zeros(rows), np.zeros(rows))
        self.output = Trace.blank(rows, parameters)
        self.first, self.end = -1, 0  # a held sample precedes the test
        self._live_from = self.afresh_from = 0
        """Every sample from this one on has a level."""

    def append(self, data: Conditioned, start: int, stop: int, model_error: float) -> None:
        """Add at most `keep` rows of the data."""
        row = self.end - self.first
        if row + stop - start > len(self.input.level):
            for column in (*self.input, *self.output):
                column[: self._keep] = column[row - self._keep : row]
            self.first, row = self.end - self._keep, self._keep
        if held := _copy(*data[:3], start, stop, model_error, *self.input, row):
            self._live_from = self.end + held
        self.end += stop - start

    def hold_from(self, start: int) -> None:
        """Let the estimates hold from this sample to the end, whenever it is played again."""
        self.samples(start, self.end).level[:] = 0
        self._live_from = self.end

    def start_afresh(self, state: Recursion) -> None:
        """Let the trace go on from another model's estimates."""
        self.afresh_from = self.end
        state.hold(self.trace(self.end - 1, self.end))

    def samples(self, start: int, stop: int) -> Samples:
        """A view of the input."""
        return self.input.rows(start - self.first, stop - self.first)

    def trace(self, start: int, stop: int) -> Trace:
        """A view of the output."""
        return self.output.rows(start - self.first, stop - self.first)

    def trial(self, state: Recursion, start: int, stop: int) -> Trace:
        """Run `state` over these samples, and leave the tape's own trace as it is."""
        trace = Trace.blank(stop - start, len(state.model.guess))
        self.play(state, start, stop, trace)
        return trace

    def play(self, state: Recursion, start: int, stop: int, trace: Trace) -> None:
        """Run `state` over these samples. It holds while the level is zero, and wakes after."""
        samples = self.samples(start, stop)
        if start > self._live_from:
            state.run(samples, trace)
            return
        live = self.input.level[start - 1 - self.first : stop - self.first] > 0
        edges = [0, *(np.flatnonzero(live[2:] != live[1:-1]) + 1), stop - start]
        for begin, end in pairwise(edges):
            if begin == end or not live[begin + 1]:
                state.hold(trace.rows(begin, end))
                continue
            if not live[begin]:
                state.wake(samples.level[begin])
            state.run(samples.rows(begin, end), trace.rows(begin, end))


@brief
def _copy(
    signal: Floats,
    noise: Floats,
    level: Floats,
    start: int,
    stop: int,
    model_error: float,
    signal_out: Floats,
    noise_out: Floats,
    level_out: Floats,
    model_variance: Floats,
    row: int,
) -> int:
    """Returns the number of these samples up to the last that has no level."""
    held = 0
    for t in range(stop - start):
        for c in range(signal.shape[1]):
            signal_out[row + t, c] = signal[start + t, c]
        for c in range(noise.shape[1]):
            noise_out[row + t, c] = noise[start + t, c]
        level_out[row + t] = level[start + t]
        model_variance[row + t] = level[start + t] * model_error**2
        if not level[start + t] > 0:
            held = t + 1
    return held
