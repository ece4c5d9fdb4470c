"""The adaptation rule's first step, on every sample: watch, and pass the estimates on."""

from estimators.arrays import Floats
from estimators.jit import brief

REACH = 64
"""Ticks that can be rewound."""
STRETCH = 10
"""Ticks between saved states."""
ALARM = 4.5
"""Standard deviations. A false alarm costs only the time of a rewind."""
MISFIT_ALARM = 2 * ALARM
"""The same for the residual's mean square over a tick, which has a long tail."""


@brief
def first_alarm(
    theta: Floats,
    variance: Floats,
    misfit: Floats,
    variance_factor: Floats,
    process_noise: Floats,
    oldest: int,
    saved: int,
    look: int,
    end: int,
    tick: int,
    storeys: int,
    redundancy: float,
    caution: float,
) -> tuple[int, int]:
    """Look every tick from row `look` to `end`. Return where to look next, and any alarm's window.

    Args:
        oldest: No window starts before this row.
        saved: The first row of the present stretch. Between stretches old data may fade, and the
            variance that this adds was lost too.
        caution: Multiplies the variance of all that is watched.
    """
    largest = 1.0
    for storey in range(storeys):
        largest = max(largest, variance_factor[storey])
    while look <= end:
        last, mean = look - 1, 0.0
        for t in range(max(look - tick, oldest), look):
            mean += misfit[t] / tick
        if mean > 1 + MISFIT_ALARM * (2 * caution * largest / (redundancy * tick)) ** 0.5:
            return look, tick
        shortest = 0
        for storey in range(storeys):
            window, edge, faded = tick, saved, 0.0
            while window <= REACH * tick and not 0 < shortest <= window:
                first = max(last - window, oldest)
                while edge > first:
                    if edge <= last:
                        faded += max(variance[edge, storey] - variance[edge - 1, storey], 0.0)
                    edge -= STRETCH * tick
                moved = theta[last, storey] - theta[first, storey]
                gained = variance[first, storey] - variance[last, storey] + faded
                gained += (last - first) * process_noise[storey]
                if gained > 0 and moved**2 > ALARM**2 * caution * variance_factor[storey] * gained:
                    shortest = window
                window *= 2
        if shortest:
            return look, shortest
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
