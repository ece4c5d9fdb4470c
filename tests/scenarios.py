"""Simulated tests with a known truth, for the tests and the benchmarks."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
import scipy

from drivers.bodies import Cylinder, Frame
from drivers.simulated import SimulatedRig
from estimators import Estimates, Judge, Structure, Tracker
from labapp import compare
from labapp.control.excitation import Drive
from labapp.control.simulator import imperfections, simulated_body
from labapp.offline.replay import Replay
from labapp.recording import Recording
from labapp.setups.files import load_setup
from labapp.setups.setup import Setup


@dataclass
class Record:
    setup: Setup
    samples: np.ndarray
    truth: np.ndarray

    def at(self, seconds):
        return round(seconds * self.setup.sample_rate)

    def tracker(self, method):
        return Tracker(method, self.setup.first_guess(), self.setup.sensors())

    def feed(self, tracker, start=0, stop=None):
        return tracker.process(*self.setup.split(self.samples[start:stop]))

    @cached_property
    def cues(self):
        return Judge(self.setup.first_guess(), self.setup.sensors()).process(
            *self.setup.split(self.samples)
        )

    def track(self, method):
        """As in the app, where all the methods share one judge."""
        (tracker := self.tracker(method)).cue(self.cues)
        return tracker, self.feed(tracker)

    def recording(self):
        samples = self.samples
        read = lambda start, stop: samples[max(start, 0) : max(stop, 0)]  # noqa: E731
        return Recording(path=Path("test"), setup=self.setup, length=len(samples), read=read)

    def compare(self, methods=None):
        return compare(self.recording(), methods)

    def judge(self, baseline=None):
        """The judge by itself, with no method."""
        judge = Judge(self.setup.first_guess(), self.setup.sensors(), baseline)
        judge.process(*self.setup.split(self.samples))
        return judge

    def followed(self, methods, stops=()):
        """Each method's tracker and estimates, as in the app.

        Also the verdict, and each method's own reports, at these samples and at the end.
        """
        judge = Judge(self.setup.first_guess(), self.setup.sensors())
        cues, runs = judge.process(*self.setup.split(self.samples)), {}
        stops = sorted({*(at for at in stops if at < len(self.samples)), len(self.samples)})
        reports = {stop: {} for stop in stops}
        for method in methods:
            (tracker := self.tracker(method)).cue(cues)
            parts = []
            for start, stop in pairwise([0, *stops]):
                parts.append(self.feed(tracker, start, stop))
                reports[stop][method] = tracker.damage
            runs[method] = tracker, joined(parts) if len(parts) > 1 else parts[0]
        return runs, {stop: judge.verdict(until=stop) for stop in stops}, reports

    def analysis(self, methods=None):
        """The whole pipeline, which can then say what it knew at any sample."""
        recording = self.recording()
        replay = Replay(recording.tracked_with(methods=methods) if methods else recording)
        while not replay.wait(1):
            pass
        return replay.analysis


def joined(parts):
    names = [field.name for field in fields(Estimates) if field.name != "parameters"]
    return Estimates(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def record(setup, gain=None, changes=(), *, sized_by=None, altered=None):
    """Run a setup. `gain` scales the drive by time.

    Each of `changes` is a cylinder (time, storey, stiffness, venting time), which may be negative.
    The flaws are sized by the drive of the setup `sized_by`, by default by its own. `altered` is a
    time, and a function that then gives the frame's new body, or a dashpot to add to a storey.
    """
    frame, drive, rate = simulated_body(setup), Drive(setup), setup.sample_rate
    more = [Cylinder(storey=s, stiffness=k, vent_time=vent) for _, s, k, vent in changes]
    frame = replace(frame, cylinders=(*frame.cylinders, *more))
    signal = drive.take(drive.end)
    rig = SimulatedRig(
        frame,
        rate,
        [(channel.quantity, channel.floor) for channel in setup.channels],
        replace(imperfections(setup), full_scale=40),
        typical_drive=Drive(sized_by).take(4000) if sized_by else signal[:8000],
        seed=setup.excitation.seed,
        paced=False,
    )
    if gain:
        signal = signal * gain(np.arange(len(signal)) / rate)
    times = [element.opens_at for element in setup.elements] + [change[0] for change in changes]
    openings = [round(time * rate) for time in times]
    venting = [range(at, at + round(rate), 2) for at in openings]
    cuts = sorted({*range(0, len(signal), 200), *(at for span in venting for at in span)})
    alter_at = round(altered[0] * rate) if altered else 0
    cuts = [cut for cut in sorted({*cuts, alter_at}) if cut < len(signal)]
    samples, truth = [], []
    for start, block in zip(cuts, np.split(signal, cuts[1:]), strict=True):
        for element in np.flatnonzero(np.array(openings) == start):
            rig.set_valves(element, opened=True)
        if altered and start == alter_at:
            alter(rig.motion, altered[1](frame))
        before = true_stiffness(rig.motion)
        samples.append(rig.exchange(block))
        truth.append(np.linspace(before, true_stiffness(rig.motion), len(block) + 1)[1:])
    return Record(setup, np.vstack(samples), np.vstack(truth))


def alter(motion, new):
    """Give a moving frame another body, or (storey, N s/m) of damping."""
    if isinstance(new, tuple):
        drift = np.diff(np.eye(len(motion._mass)), axis=0, prepend=0)[new[0] - 1]
        motion._damping = motion._damping + new[1] * np.outer(drift, drift)
    else:
        motion._extra = motion._extra * (motion._mass / new.mass())[:, None]
        motion._body, motion._mass = new, new.mass()
    motion._step = motion._discretise(motion._dt / motion._substeps)


def true_stiffness(motion):
    """Each storey's shear over its drift in the first mode, from the rig's own matrices."""
    body, springs = motion._body, motion.stiffness()
    if any(body.joints) or (type(body) is Frame and not body.beam_coupling):
        return springs
    squares, shapes = scipy.linalg.eigh(body.matrix(springs), np.diag(body.mass()))
    shear = np.cumsum((squares[0] * body.mass() * shapes[:, 0])[::-1])[::-1]
    return shear / np.diff(shapes[:, 0], prepend=0)


def guessed(setup, factors):
    guess = setup.stiffened().stiffness * factors
    return setup.changed(tracking={"first_guess": guess.tolist()})


def case(number, seed, noise=0.02, **settings):
    """One of the paper's cases, with each storey's first guess 30 % off."""
    setup = load_setup(f"case{number}").changed(
        excitation={"seed": seed}, simulation={"noise": noise}, **settings
    )
    return guessed(setup, np.random.default_rng(seed).choice([0.7, 1.3], 3))


def without(setup, *names):
    return setup.changed(channels=[each for each in setup.channels if each.name not in names])


def random_frame(seed, noise=0.02, floors=None, rate=None):
    """A frame of 2 to 10 storeys, one of which loses 10 % at 20 s."""
    random = np.random.default_rng([seed, 7])
    floors = floors or int(random.integers(2, 11))
    masses = 10 ** random.uniform(-0.85, 4.2) * random.uniform(0.75, 1.25, floors)
    shape = masses.mean() * random.uniform(0.7, 1.3, floors)
    rate = rate or float(round(10 ** random.uniform(2, 3)))
    top = rate * random.uniform(0.05, 0.095)
    stiffness = shape * (top / Structure(masses, shape).frequencies()[-1]) ** 2
    at, storey = int(random.integers(floors + 1)), int(random.integers(floors))
    setup = Setup(
        rate=rate,
        duration=36.0,
        structure={"masses": masses.tolist(), "stiffness": stiffness.tolist()},
        elements=[{"storey": storey + 1, "stiffness": stiffness[storey] / 9, "opens_at": 20.0}],
        excitation={"at": at or "base", "seed": seed},
        simulation={"noise": noise, "damping_ratio": 0.005 * 10 ** random.uniform()},
    )
    return guessed(setup, random.choice([0.7, 1.3], floors))


def restless(seed):
    """A gain on the drive with level changes, bursts and pauses, some abrupt and some smooth."""

    def gain(times):
        random = np.random.default_rng([seed, 9])
        count = int(times[-1]) + 2
        edges = np.cumsum(10 ** random.uniform(-0.3, 1.3, count))
        levels = random.choice([0, 0.2, 0.5, 1, 1, 2, 3], count)
        fades = random.choice([0.001, 0.05, 0.3], count)
        knots = np.column_stack([edges, edges + fades]).ravel()
        return np.interp(times, knots, np.column_stack([np.roll(levels, 1), levels]).ravel())

    return gain


def flawed(setup, seed):
    """The same test with each flaw of the `realistic` preset at 0.5 to 1.5 times its size."""
    random, usual = np.random.default_rng([seed, 8]), load_setup("realistic").simulation
    names = [
        "friction",
        "softening",
        "beam_coupling",
        "torsion",
        "mass_error",
        "sensitivity_error",
        "hum",
    ]
    flaws = {name: getattr(usual, name) * random.uniform(0.5, 1.5) for name in names}
    rate, first = setup.sample_rate, setup.stiffened().frequencies()[0]
    flaws |= {
        "skew": random.uniform(0.05, 0.15) / rate,
        "noise_band": random.uniform(0.3, 0.45) * rate,
        "torsion_frequency": random.uniform(1.3, 2.5) * first,
        "mains": 50.0 if rate > 120 else 0.4 * rate,
        "flaw_seed": seed,
    }
    return setup.changed(simulation=flaws)


def losing(setup, share, at=20.0):
    """A random frame whose weak storey loses this share of its stiffness instead."""
    storey = setup.elements[0].storey
    lost = setup.structure.stiffness[storey - 1] * share / (1 - share)
    elements = [{"storey": storey, "stiffness": lost, "opens_at": at}] if share else []
    return setup.changed(elements=elements)


def bursts(seed):
    """A gain on the drive: bursts of 2 to 5 s at 0.5 to 1.5 times the level, 1 to 4 s apart."""

    def gain(times):
        random = np.random.default_rng([seed, 10])
        count = int(times[-1])
        edges = np.cumsum(random.uniform([2, 1], [5, 4], (count, 2)))
        levels = np.column_stack([random.uniform(0.5, 1.5, count), np.zeros(count)]).ravel()
        knots = np.column_stack([edges - 0.1, edges]).ravel()
        return np.interp(times, knots, np.column_stack([levels, np.roll(levels, -1)]).ravel())

    return gain


def slowly_losing(setup, at, seconds, loss):
    """A record under base motion in which storey 1 loses a share of its stiffness over a while."""
    test = record(setup.changed(excitation={"at": "base"}, elements=[], channels=[]))
    test = Record(without(test.setup, "x1", "x2", "x3"), test.samples[:, :4], test.truth)
    floor, base, rate = test.samples[:, 0], test.samples[:, 3], setup.sample_rate
    base[:] = injected(base, floor, rate, at, loss, lowest=0.5, seconds=seconds)
    done = np.clip((np.arange(len(base)) / rate - at) / seconds, 0, 1)
    test.truth[:, 0] /= 1 + loss / (1 - loss) * (1 - np.cos(np.pi * done)) / 2
    return test


def injected(base, floor, rate, at, loss, lowest, seconds=0.2):
    """The base's acceleration had the storey above it lost a share of its stiffness at a time.

    The floors move as before, so every storey carries the same shear. Only this one's drift grows.
    `lowest` is the frequency in Hz below which the integration to the drift fades out.
    """
    times, size = np.arange(len(base)) / rate, 2 * len(base)
    omega = 2 * np.pi * np.fft.rfftfreq(size, 1 / rate) + 1e-9
    relative = floor - base - (floor - base).mean()
    lines = np.fft.rfft(relative, size) / (1 + (2 * np.pi * lowest / omega) ** 8)
    drift, speed = (np.fft.irfft(lines / (1j * omega) ** k)[: len(base)] for k in (2, 1))
    extra = loss / (1 - loss) * (1 - np.cos(np.pi * np.clip((times - at) / seconds, 0, 1))) / 2
    slope = np.gradient(extra, times)
    return base - extra * relative - 2 * slope * speed - np.gradient(slope, times) * drift


def member_frame(seed, wall=False, floors=None, members=True):
    """A moment frame or a wall of 2 to 8 storeys, as built, and the setup that it is tracked with.

    That has the drawing's members, which are 20 % off and 5 % more from member to member. Without
    `members` it has only a stiffness, which is 20 % off in each storey.
    """
    random = np.random.default_rng([seed, 11])
    floors = floors or int(random.integers(2, 6 if wall else 9))
    masses = 10 ** random.uniform(0, 4) * random.uniform(0.8, 1.2, floors)
    heights = random.uniform(0.3, 3.5) * random.uniform(0.9, 1.2, floors)
    columns = np.linspace(1, random.uniform(0.5, 1), floors)
    beams = (not wall) * 10 ** random.uniform(-0.6, 0.3) * columns / heights
    drawn = {"heights": heights.tolist(), "columns": columns.tolist(), "beams": beams.tolist()}
    unscaled = Setup(structure={"masses": masses.tolist()}, members=drawn, excitation={"at": 1})
    hertz, first = unscaled.stiffened().frequencies(), random.uniform(1.5, 5)
    share = random.uniform(0.1, 0.45) if wall else random.uniform(0.07, 0.18)
    scale, top = (first / hertz[0]) ** 2, first * hertz[-1] / hertz[0]
    rate = float(np.clip(round(top / share), 100, 500))

    def table(factor, scatter):
        off = factor * scale * (1 + scatter * random.uniform(-1, 1, (2, floors)))
        return drawn | {"columns": (off[0] * columns).tolist(), "beams": (off[1] * beams).tolist()}

    built = Setup(
        rate=rate,
        duration=40.0,
        structure={"masses": masses.tolist()},
        members=table(1, 0),
        excitation={"at": "base" if seed % 2 else floors, "seed": seed},
        simulation={"damping_ratio": 0.01 * 4 ** random.uniform()},
    )
    if members:
        return built, {"members": table(random.choice([0.8, 1.2]), 0.05)}
    guess = built.full_stiffness * random.choice([0.8, 1.2], floors)
    return built, {"members": None, "structure": {"stiffness": guess.tolist()}}
