"""Simulated tests with a known truth, for the tests and the benchmarks."""

from dataclasses import dataclass, fields, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from drivers.bodies import Cylinder, Frame
from drivers.simulated import SimulatedRig
from estimators import Estimates, Judge, Structure, Tracker
from estimators.damage.witnesses import Witness
from labapp import compare
from labapp.control.excitation import Drive
from labapp.control.simulator import imperfections, simulated_body
from labapp.offline.replay import Replay
from labapp.recording import Recording
from labapp.setups.files import load_setup
from labapp.setups.setup import Setup
from labapp.tracking.history import supported_stiffness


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

    def track(self, method):
        tracker = self.tracker(method)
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
        judge.process(*self.setup.split(self.samples)[:2])
        return judge

    def followed(self, methods, stops=()):
        """Each method's tracker and estimates, and the verdict at these samples and at the end.

        Also, by sample, each method's account at that moment.
        """
        judge = Judge(self.setup.first_guess(), self.setup.sensors())
        cues = judge.process(*self.setup.split(self.samples)[:2])
        stops, runs = [*stops, len(self.samples)], {}
        accounts = {stop: [] for stop in stops}
        for method in methods:
            tracker, track = self.tracker(method), np.zeros((stops[-1], self.setup.floors))
            tracker.cue(cues)
            parts = []
            for start, stop in pairwise([0, *stops]):
                parts.append(self.feed(tracker, start, stop))
                track[start:stop] = supported_stiffness(parts[-1])
                accounts[stop].append(Witness.of(method, tracker, track))
            runs[method] = tracker, joined(parts)
        return runs, {stop: judge.verdict(accounts[stop], stop) for stop in stops}, accounts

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


def record(setup, gain=None, changes=()):
    """Run a setup. `gain` scales the drive by time.

    Each of `changes` is a cylinder (time, storey, stiffness, venting time), which may be negative.
    """
    frame, drive, rate = simulated_body(setup), Drive(setup), setup.sample_rate
    more = [Cylinder(storey=s, stiffness=k, vent_time=vent) for _, s, k, vent in changes]
    frame = Frame(**vars(frame) | {"cylinders": (*frame.cylinders, *more)})
    signal = drive.take(drive.end)
    rig = SimulatedRig(
        frame,
        rate,
        [(channel.quantity, channel.floor) for channel in setup.channels],
        replace(imperfections(setup), full_scale=40),
        typical_drive=signal[:8000],
        seed=setup.excitation.seed,
        paced=False,
    )
    if gain:
        signal = signal * gain(np.arange(len(signal)) / rate)
    times = [element.opens_at for element in setup.elements] + [change[0] for change in changes]
    openings = [round(time * rate) for time in times]
    venting = [range(at, at + round(rate), 2) for at in openings]
    cuts = sorted({*range(0, len(signal), 200), *(at for span in venting for at in span)})
    cuts = [cut for cut in cuts if cut < len(signal)]
    samples, truth = [], []
    for start, block in zip(cuts, np.split(signal, cuts[1:]), strict=True):
        for element in np.flatnonzero(np.array(openings) == start):
            rig.set_valves(element, opened=True)
        before = rig.motion.stiffness()
        samples.append(rig.exchange(block))
        truth.append(np.linspace(before, rig.motion.stiffness(), len(block) + 1)[1:])
    return Record(setup, np.vstack(samples), np.vstack(truth))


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
