"""The last few seconds of a recursion's input and output, so that it can be run again."""

from itertools import pairwise

import numpy as np

from estimators.recursion import Recursion, Samples, Trace


class Tape:
    """A sliding window of samples and their trace, indexed by sample count."""

    def __init__(self, keep: int, like: Samples, parameters: int) -> None:
        self._keep = keep
        self._samples = Samples(*(np.zeros((4 * keep, *column.shape[1:])) for column in like))
        self._trace = Trace.blank(4 * keep, parameters)
        self._first = -1  # a held sample precedes the test
        self.end = 0

    def append(self, samples: Samples) -> None:
        """Add at most `keep` rows."""
        count = len(samples.level)
        row = self.end - self._first
        if row + count > len(self._samples.level):
            for column in (*self._samples, *self._trace):
                column[: self._keep] = column[row - self._keep : row]
            self._first, row = self.end - self._keep, self._keep
        for column, new in zip(self._samples, samples, strict=True):
            column[row : row + count] = new
        self.end += count

    def samples(self, start: int, stop: int) -> Samples:
        """A view of the input."""
        return self._samples.rows(start - self._first, stop - self._first)

    def trace(self, start: int, stop: int) -> Trace:
        """A view of the output."""
        return self._trace.rows(start - self._first, stop - self._first)

    def trial(self, state: Recursion, start: int, stop: int) -> Trace:
        """Run `state` over these samples, and leave the tape's own trace as it is."""
        trace = Trace.blank(stop - start, len(state.model.guess))
        self.play(state, start, stop, trace)
        return trace

    def play(self, state: Recursion, start: int, stop: int, trace: Trace) -> None:
        """Run `state` over these samples. It holds while the level is zero, and wakes after."""
        samples = self.samples(start, stop)
        live = self._samples.level[start - 1 - self._first : stop - self._first] > 0
        if np.count_nonzero(live) == len(live):
            state.run(samples, trace)
            return
        edges = [0, *(np.flatnonzero(live[2:] != live[1:-1]) + 1), stop - start]
        for begin, end in pairwise(edges):
            if begin == end or not live[begin + 1]:
                state.hold(trace.rows(begin, end))
                continue
            if not live[begin]:
                state.wake(samples.level[begin])
            state.run(samples.rows(begin, end), trace.rows(begin, end))
