"""Prints how the models of docs/frames.md do. `real` needs the folder of the measured frame.

python -m tests.benchmarks.frames [yielding] [inputs] [bands] [real FOLDER]
"""

import sys
from pathlib import Path

import numpy as np

from estimators import Beams, Judge, Sensors, Structure, Tracker, fit_batch
from estimators.methods.registry import DEFAULT_METHODS
from labapp.results.history import supported_stiffness
from labapp.setups.files import load_setup
from tests.frames import REAL, measured_modes, random_yielding, real_record
from tests.scenarios import case, record, without

SEEDS = range(100, 124)
"""None of them was used while the models were written."""
FLEXIBLE = {"structure": {"beams": "flexible"}, "simulation": {"coupling": [6000, 5000]}}


def table(*headers):
    print("\n| " + " | ".join(headers) + " |\n" + "| --- " * len(headers) + "|")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def shares(values, digits=1):
    return ", ".join(f"{100 * value:.{digits}f}" for value in np.atleast_1d(values))


def followed(structure, sensors, signals, methods):
    """As in the app: each tracker takes the judge's cues."""
    judge, runs = Judge(structure, sensors), {}
    cues = judge.process(*signals)
    for name in methods:
        (tracker := Tracker(name, structure, sensors)).cue(cues)
        runs[name] = tracker, tracker.process(*signals)
    return runs, lambda sample: judge.verdict(until=sample).findings


def yielding():
    """Random Bouc–Wen laws. Each frame is run sound, and with a 10 % loss in a random storey."""
    methods = [name for name in DEFAULT_METHODS if not name.startswith("alse")]
    errors, laws, found, false = {name: [] for name in methods}, [], [], 0
    for seed in SEEDS:
        for loss in (False, True):
            test = random_yielding(seed, loss)
            signals, count = (test.acceleration, test.input), len(test.truth)
            runs, verdict = followed(test.structure, test.sensors, signals, methods)
            for name, (_, estimates) in runs.items():
                errors[name].append(np.nanmax(np.abs(estimates.stiffness[-1] / test.truth[-1] - 1)))
            laws += [*runs["aekf"][1].parameters["yield_drift"][-1] / test.yield_drift - 1]
            lost = np.flatnonzero(test.truth[-1] < test.truth[0]) + 1
            right = {(18, storey) for storey in lost}
            said = {(round(f.time), f.storey) for at in range(0, count, 200) for f in verdict(at)}
            false += len(said - right)
            found += [right <= {(round(f.time), f.storey) for f in verdict(count)}] * loss
    table("method", "worst storey's initial stiffness: median, %", "worst, %")
    for name, values in errors.items():
        row(name.upper(), shares(np.median(values), 2), shares(max(values), 2))
    print(f"\nThe verdict found {sum(found)} of {len(found)} losses, and gave {false} false ones.")
    seen = np.abs(laws)[np.isfinite(laws)]
    print(f"AEKF saw {len(seen)} of {len(laws)} storeys yield, with a median error of ", end="")
    print(f"{shares(np.median(seen))} % in the yield drift.")


def inputs():
    """Case 3, with the worst storey of the worst method that can run."""
    rigs = {
        "two shakers": ({"excitation": {"also_at": [2]}}, []),
        "two shakers, one unmeasured": ({"excitation": {"also_at": [2]}}, ["force2"]),
        "force and base": ({"excitation": {"also_at": ["base"]}}, []),
        "force and base, neither measured": (
            {"excitation": {"also_at": ["base"]}},
            ["force", "base"],
        ),
        "flexible beams": (FLEXIBLE, []),
    }
    table("rig", "worst final error, %", "losses found", "false verdicts")
    for name, (settings, missing) in rigs.items():
        worst, found, due, false = 0, 0, 0, 0
        for seed in SEEDS[:4]:
            test = record(without(case(3, seed).changed(channels=[], **settings), *missing))
            comparison = test.compare()
            finals = np.array([each.stiffness for each in comparison.methods.values()])
            worst = max(worst, np.nanmax(np.abs(finals / test.truth[-1] - 1)))
            right = {(27, 2)} | ({(35, 1)} if "base" not in missing else set())
            said = {(round(each.time), each.storey) for each in comparison.damage}
            found, due, false = (
                found + len(said & right),
                due + len(right),
                false + len(said - right),
            )
        row(name, shares(worst, 2), f"{found} of {due}", false)


def bands():
    """The batch fit of 20 s, against AEKF's or AEKF-UI's last estimate from the same samples."""
    base, realistic = {"excitation": {"at": "base"}}, load_setup("realistic").simulation
    flaws = realistic.model_dump(include={"torsion", "skew", "hum", "noise_band"})
    rigs = {
        "force": ({}, []),
        "force unmeasured": ({}, ["force"]),
        "base": (base, []),
        "base unmeasured: storey 1": (base, ["base"]),
        "flexible beams": (FLEXIBLE, []),
        "storey 1 yields": ({"structure": {"hysteretic": [1]}}, []),
        "torsion, skew, hum and filtered noise": ({"simulation": flaws}, []),
    }
    table("rig", "RMS error, %", "online, %", "median 95 % band, ± %", "truth within it, %")
    for name, (settings, missing) in rigs.items():
        results, storeys = [], slice(1 if "base" in missing else None)
        for seed in SEEDS:
            setup = case(1, seed, duration=20.0, elements=[]).changed(channels=[], **settings)
            test = record(setup := without(setup, *missing))
            fit = fit_batch(setup.first_guess(), setup.sensors(), *setup.split(test.samples)[:2])
            online = test.track("aekf-ui" if missing else "aekf")[1].stiffness[-1]
            figures = fit.stiffness - test.truth[0], online - test.truth[0], 1.96 * fit.stiffness_sd
            results.append((np.array(figures) / test.truth[0])[:, storeys])
        error, online, band = np.hstack(results)
        rms = (shares(np.sqrt(np.mean(each**2)), 3) for each in (error, online))
        row(name, *rms, shares(np.median(band), 2), shares(np.mean(np.abs(error) < band), 0))


def real(folder):
    """A track's range is its largest distance from its median, once it has had 5 s of shaking."""
    table("record", "beams", "AEKF's frequencies, %", "batch fit's, %", "AEKF's range, %")
    sensors = Sensors(rate=120, input_at="base")
    for name in REAL:
        masses, base, floors = real_record(Path(folder), name)
        measured = measured_modes(base, floors)
        start = np.argmax(np.abs(base - np.median(base)) > 0.5) + 5 * 120
        for label, beams in (("rigid", None), ("flexible", Beams())):
            frame = Structure(masses, [500] * 3, beams=beams)
            found = followed(frame, sensors, (floors, base), ["aekf"])[0]["aekf"][1]
            track = supported_stiffness(found)[start:]
            last = frame.with_stiffness(track[-1], beams and found.parameters["coupling"][-1])
            errors = (
                shares(each / measured - 1)
                for each in (
                    last.frequencies(),
                    fit_batch(frame, sensors, floors, base).frequencies,
                )
            )
            row(
                name,
                label,
                *errors,
                shares(np.nanmax(np.abs(track / np.nanmedian(track, 0) - 1), 0)),
            )


if __name__ == "__main__":
    words = sys.argv[1:] or ["yielding", "inputs", "bands"]
    while words:
        part = words.pop(0)
        globals()[part](*([words.pop(0)] if part == "real" else []))
