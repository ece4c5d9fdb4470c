"""The adaptation rule's first step, on every sample: watch, and pass the estimates on."""

from estimators.algebra.jit import brief
from estimators.arrays import Floats

REACH = 64
"""Ticks that can be rewound."""
ALARM = 4.5
"""Standard deviations. A false alarm costs only the time of a rewind."""


@brief
def first_alarm(
    theta: Floats,
    variance: Floats,
    misfit: Floats,
    variance_factor: Floats,
    process_noise: Floats,
    oldest: int,
    look: int,
    tick: int,
    storeys: int,
    redundancy: float,
    correlation: float,
) -> tuple[int, int]:
    """Look every tick from row `look` on. Return where to look next, and any alarm's window."""
    largest = 1.0
    for storey in range(storeys):
        largest = max(largest, variance_factor[storey])
    while look <= len(misfit):
        last, window, mean = look - 1, tick, 0.0
        for t in range(max(look - tick, oldest), look):
            mean += misfit[t] / tick
        if mean > 1 + 2 * ALARM * (2 * correlation * largest / (redundancy * tick)) ** 0.5:
            return look, tick
        while window <= REACH * tick:
            first = max(last - window, oldest)
            for storey in range(storeys):
                moved = theta[last, storey] - theta[first, storey]
                gained = variance[first, storey] - variance[last, storey]
                gained += (last - first) * process_noise[storey]
                expected = correlation * variance_factor[storey] * gained
                if gained > 0 and moved**2 > ALARM**2 * expected:
                    return look, window
            window *= 2
        look += tick
    return look, 0


@brief
def show(
    theta: Floats,
    variance: Floats,
    u: Floats,
    variance_factor: Floats,
    start: int,
    stop: int,
    theta_out: Floats,
    variance_out: Floats,
    u_out: Floats,
    row: int,
) -> None:
    """Copy rows of the tape, which a rewind may rewrite, to the online trace, which it may not."""
    for t in range(start, stop):
        u_out[row + t - start] = u[t]
        for p in range(len(variance_factor)):
            theta_out[row + t - start, p] = theta[t, p]
            variance_out[row + t - start, p] = variance[t, p] * variance_factor[p]
