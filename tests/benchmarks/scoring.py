"""Scores the methods on one simulated test."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from labapp.control.simulator import simulated_body

SETTLE = 5.0
"""Seconds after the start, or an event, from which estimates count as steady."""
WATCH = 3.0
"""Seconds after an event during which the verdict is read every `POLL` seconds."""
POLL = 0.05


@dataclass
class Score:
    """One method on one test. Errors are shares of the truth; the lists have one entry an event."""

    error: float
    """The worst storey's RMS error over the steady stretches."""
    coverage: float
    width: float
    """The standard deviation just before the first event, over the Cramér–Rao bound."""
    force: float
    delay: list
    onset: list
    right: list
    settling: list
    others: list
    false: int


def events_of(record):
    return sorted((element.opens_at, element.storey) for element in record.setup.elements)


def steady(record):
    times = np.arange(len(record.samples)) / record.setup.sample_rate
    keep = (times > 2 * SETTLE) & (times < times[-1] - record.setup.excitation.ramp)
    for time, _ in events_of(record):
        keep &= (times < time) | (times > time + SETTLE)
    return keep


def first_report(reports, time, storey):
    seen = (
        at - time
        for at, damage in reports.items()
        if any(each.storey == storey and abs(each.time - time) < WATCH for each in damage)
    )
    return next(seen, np.inf)


def score(record, methods):
    """Each method's score, the verdict's delay for each event, and its false findings."""
    polls = [time + wait for time, _ in events_of(record) for wait in np.arange(0, WATCH, POLL)]
    runs, verdicts, accounts = record.followed(methods, map(record.at, polls))
    rate, scores = record.setup.sample_rate, {}
    for method, run in runs.items():
        reports = {stop / rate: each[method] for stop, each in accounts.items()}
        scores[method] = _score(record, method, *run, reports)
    joint = {stop / rate: verdict.findings for stop, verdict in verdicts.items()}
    delays = [first_report(joint, *event) for event in events_of(record)]
    return scores, delays, _false(record, [*joint.values()][-1])


def _false(record, damage):
    return sum(
        not any(storey == each.storey and abs(time - each.time) < 1 for time, storey in events)
        for each in damage
        for events in [events_of(record)]
    )


def _score(record, method, tracker, estimates, reports):
    known, keep, rate = tracker.determined, steady(record), record.setup.sample_rate
    error = np.abs(estimates.stiffness / record.truth - 1)
    inside = np.abs(estimates.stiffness - record.truth) < 1.96 * estimates.stiffness_sd
    first = record.at(min([time for time, _ in events_of(record)], default=20)) - 1
    bound = cramer_rao(record, first, unknown_input="-ui" in method, known=known)
    result = Score(
        error=np.sqrt(np.mean(error[keep][:, known] ** 2, axis=0)).max(),
        coverage=inside[keep][:, known].mean(),
        width=np.median(estimates.stiffness_sd[first, known] / bound),
        force=force_error(record, estimates.input, keep),
        delay=[],
        onset=[],
        right=[],
        settling=[],
        others=[],
        false=_false(record, tracker.damage),
    )
    for time, storey in events_of(record):
        if not known[storey - 1]:
            continue
        near = [each for each in tracker.damage if abs(each.time - time) < WATCH]
        after = error[record.at(time) : record.at(time + SETTLE)]
        outside = np.flatnonzero(after[:, storey - 1] > 0.02)
        others = known & (np.arange(len(known)) != storey - 1)
        result.delay.append(first_report(reports, time, storey))
        result.onset.append(abs(near[0].time - time) if near else np.inf)
        result.right.append([each.storey for each in near] == [storey])
        result.settling.append((outside[-1] + 1) / rate if len(outside) else 0.0)
        result.others.append(after[:, others].max(initial=0))
    return result


def force_error(record, recovered, keep):
    """The recovered force's RMS error in the excitation's band, against the measured force."""
    setup = record.setup
    if setup.excitation.at == "base" or np.isnan(recovered).all():
        return np.nan
    passing = signal.butter(4, setup.band, "bandpass", fs=setup.sample_rate, output="sos")
    force = record.samples[:, setup.input_column]
    error = signal.sosfiltfilt(passing, np.nan_to_num(recovered - force))
    return error[keep].std() / signal.sosfiltfilt(passing, force)[keep].std()


def cramer_rao(record, count, *, unknown_input, known):
    """The least standard deviation of each stiffness from the first samples' accelerations.

    The input is a nuisance at every frequency, seen through its own noisy sensor or not at all.
    The dashpots and the mass-proportional damping are unknown too.
    """
    setup, frame = record.setup, simulated_body(record.setup)
    n, mass, k = setup.floors, np.array(frame.masses), record.truth[0]
    b = np.eye(n) - np.eye(n, k=-1)
    modes = 2 * np.pi * setup.changed(tracking={"first_guess": None}).first_guess().frequencies()
    beta = 2 * frame.damping_ratio / (modes[0] + modes[-1])
    c, drag = beta * np.array(frame.stiffness), beta * modes[0] * modes[-1]
    columns = [*setup.columns("acceleration").values(), setup.input_column]
    noise = setup.simulation.noise * record.samples[:8000, columns].std(axis=0)
    lines = np.fft.rfft(record.samples[:count, setup.input_column])[1:]
    omega = 2 * np.pi * np.fft.rfftfreq(count, 1 / setup.sample_rate)[1:]
    inside = omega < 2 * np.pi * 1.5 * setup.band[1]
    lines, w = lines[inside], omega[inside, None, None]

    on_base = frame.shaker_at == "base"
    push = -mass if on_base else np.eye(n)[frame.shaker_at - 1]
    dynamic = b.T @ (b * (k + 1j * w * c).mT) + np.diag(mass) * (1j * w * drag - w**2)
    receptance = np.linalg.inv(dynamic)
    x = receptance @ push[:, None]
    by_stiffness = receptance @ (b.T * (b @ x).mT)
    by_drag = receptance @ (mass[:, None] * x)
    slopes = w**2 * np.concatenate([by_stiffness, 1j * w * by_stiffness, 1j * w * by_drag], axis=2)
    response = np.concatenate([on_base - w**2 * x, np.ones_like(x[:, :1])], axis=1)
    slopes = np.concatenate([slopes, np.zeros_like(slopes[:, :1])], axis=1)
    rows = n if unknown_input else n + 1
    response, slopes = (part[:, :rows] / noise[:rows, None] for part in (response, slopes))
    response /= np.linalg.norm(response, axis=1, keepdims=True)
    slopes = (slopes - response @ (response.conj().mT @ slopes)) * lines[:, None, None]
    free = np.concatenate([known, known, [True]])
    information = 2 / count * np.sum((slopes.conj().mT @ slopes).real, axis=0)[np.ix_(free, free)]
    return np.sqrt(np.diag(np.linalg.inv(information))[: known.sum()])
