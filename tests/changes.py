"""Flawed random frames that change in some way at 20 s, under each kind of shaking."""

from dataclasses import replace

import numpy as np

from tests.scenarios import bursts, flawed, guessed, losing, member_frame, random_frame, record

ONSET = 20.0
SHAKINGS = "noise", "bursts", "sweep", "earthquake"
CAUSES = "gain", "mass", "stiffer", "damper"


def sound_frame(seed, duration=32.0):
    return flawed(losing(random_frame(seed), 0), seed).changed(duration=duration)


def shaken(setup, shaking, **more):
    """A record under one of `SHAKINGS`. The flaws stay as they are under noise."""
    seed, gain, own = setup.excitation.seed, None, setup
    if shaking == "bursts":
        gain = bursts(seed)
    elif shaking == "sweep":
        own = setup.changed(duration=40.0, excitation={"kind": "sweep", "level": 0.7})
    elif shaking == "earthquake":
        first, (low, high) = setup.stiffened().frequencies()[0], setup.band
        own = setup.changed(duration=40.0, excitation={"band": [low, min(4 * first, high)]})
        peak = np.random.default_rng([seed, 12]).uniform(12, 22)

        def gain(t):
            return 1.5 * np.minimum(t / peak, 1) ** 2 * np.exp(-np.maximum(t - peak - 4, 0) / 5)

    return record(own, gain, sized_by=setup, **more)


def baseline_record(setup):
    """20 s of noise on the same frame, with no valve opened."""
    elements = [each.model_copy(update={"opens_at": 99.0}) for each in setup.elements]
    seed = setup.excitation.seed + 10**6
    return record(
        setup.changed(duration=20.0, elements=elements, excitation={"seed": seed}), sized_by=setup
    )


def heavily_damaged(seed):
    """One to three storeys lose 15 to 90 %."""
    setup, random = sound_frame(seed), np.random.default_rng([seed, 13])
    stiffness, count = setup.full_stiffness, min(int(random.integers(1, 4)), setup.floors)
    elements, bare = [], stiffness.copy()
    for storey in random.choice(setup.floors, count, replace=False).tolist():
        lost = random.uniform(0.15, 0.9) * stiffness[storey]
        elements.append({"storey": storey + 1, "stiffness": lost, "opens_at": ONSET})
        bare[storey] -= lost
    setup = setup.changed(structure={"stiffness": bare.tolist()}, elements=elements)
    return guessed(setup, random.choice([0.8, 1.2], setup.floors))


def otherwise_changed(seed, cause):
    """A record with one of `CAUSES`, and the kind and the place that are right for it."""
    setup, random = sound_frame(seed), np.random.default_rng([seed, 14])
    s, frame = int(random.integers(setup.floors)), setup.stiffened()
    if cause == "gain":
        test, sensors = shaken(setup, "noise"), setup.sensors().signals(frame)
        sensor = sensors[random.integers(len(sensors))]
        test.samples[test.at(ONSET) :, setup.column(*sensor)] *= random.choice([0.92, 1.08])
        return test, "sensor", sensor
    if cause == "stiffer":
        added = 0.15 * frame.stiffness[s]
        bare = frame.stiffness + added * (np.arange(setup.floors) == s)
        truly = setup.changed(simulation={"stiffness": bare.tolist()})
        return shaken(truly, "noise", changes=[(ONSET, s + 1, -added, 0.05)]), "stiffness", s + 1
    if cause == "mass":
        factors = 1 + 0.15 * (np.arange(setup.floors) == s)
        new = lambda body: replace(body, masses=tuple(body.masses * factors))  # noqa: E731
        return shaken(setup, "noise", altered=(ONSET, new)), "mass", s + 1
    dashpot = 0.1 * frame.stiffness[s] / (2 * np.pi * frame.frequencies()[0])  # 5 % in that storey
    return shaken(setup, "noise", altered=(ONSET, lambda _: (s + 1, dashpot))), "damping", s + 1


def member_lost(seed, flaws=True, members=True, loss=0.25):
    """A moment frame or a wall in which one storey's columns or one floor's beams weaken."""
    wall, random = seed % 4 == 3, np.random.default_rng([seed, 15])
    built, told = member_frame(seed, wall and members, members=members)
    small = {"sensitivity_error": 0.01, "flaw_seed": seed}
    built = flawed(built, seed) if flaws else built.changed(simulation=small)
    beams = not (wall and members) and random.uniform() < 0.5
    at = int(random.integers(built.floors))

    def weakened(body):
        key = "restraints" if beams else "rigidities"
        values = np.array(getattr(body, key))
        values[at + beams] *= 1 - loss
        return replace(body, **{key: tuple(values)})

    test = record(built.changed(duration=34.0), altered=(ONSET, weakened))
    return replace(test, setup=test.setup.changed(**told)), "beams" if beams else "columns", at + 1
