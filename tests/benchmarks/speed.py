"""Prints the methods' speed, as ratios within one run. Linux only.

python -m tests.benchmarks.speed [--real FOLDER] [--minutes 6] [--runs 3] [PART ...]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np
import psutil

from estimators import METHODS as EVERY
from estimators import Judge
from estimators.methods.registry import DEFAULT_METHODS as METHODS
from labapp import compare
from labapp.setups.files import load_setup, save_setup
from labapp.tracking.compiling import compile_methods
from tests import real_frame
from tests.benchmarks.peers import CompiledPeer, Peer
from tests.scenarios import case, flawed, random_frame, record


def timed(job, *arguments, clock=time.perf_counter):
    began = clock()
    job(*arguments)
    return clock() - began


def cpu(job, *arguments):
    return timed(job, *arguments, clock=time.process_time)


def heading(*titles):
    print(f"\n| {' | '.join(titles)} |\n{'| --- ' * len(titles)}|")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def peer(options, methods=METHODS):
    """Each method with its screening and adaptation, against the plain filters."""
    heading("times faster than FilterPy", *(method.upper() for method in methods))
    for title, setup in (("case 1", case(1, 0)), ("realistic", load_setup("realistic"))):
        test = record(setup)
        cues = Judge(setup.first_guess(), setup.sensors()).process(*setup.split(test.samples)[:2])
        spent = {name: [] for name in (Peer, CompiledPeer, *methods)}
        for _ in range(4 * options.runs + 1):  # in turns, so that a busy moment slows both
            for kind, count in ((Peer, 400), (CompiledPeer, 2000)):
                spent[kind].append(cpu(kind(setup).run, test.samples[:count]) / count)
            for method in methods:
                tracker = test.tracker(method)
                tracker.cue(cues)
                spent[method].append(cpu(test.feed, tracker) / len(test.samples))
        row(title, *(f"{np.median(np.divide(spent[Peer], spent[m])):.0f}" for m in methods))
        micro = {name: f"{1e6 * np.median(times):.1f}" for name, times in spent.items()}
        row(f"µs a sample (FilterPy {micro[Peer]})", *(micro[method] for method in methods))
        ratios = (np.median(np.divide(spent[CompiledPeer], spent[m])) for m in methods)
        row(f"than the EKF in Numba ({micro[CompiledPeer]} µs)", *(f"{r:.1f}" for r in ratios))
    test = record(case(1, 0))
    ends = [kind(test.setup).run(test.samples[:4000]) for kind in (Peer, CompiledPeer)]
    print(f"\nBoth peers end within {100 * np.abs(ends / test.truth[0] - 1).max():.1f} %.")


def added(options):
    """What one more method adds to `compare` on ten minutes, with its child processes."""

    def spent(methods):
        def seconds():
            return sum(os.times()[:4])

        return timed(compare, recording, methods, clock=seconds) / recording.length

    compile_methods(METHODS)
    heading("ten minutes", "µs a sample and a method", "times faster than FilterPy")
    for preset in ("case1", "realistic"):
        test = record(load_setup(preset).changed(duration=600))
        recording, ours, theirs = test.recording(), [], []
        for _ in range(options.runs):
            spans = []
            for methods in (METHODS[:1], METHODS):  # in turns, for the machine's speed drifts
                spans.append(spent(methods))
                theirs.append(cpu(Peer(test.setup).run, test.samples[:8000]) / 8000)
            ours.append((spans[1] - spans[0]) / (len(METHODS) - 1))
        row(preset, f"{1e6 * np.mean(ours):.1f}", f"{np.mean(theirs) / np.mean(ours):.0f}")


def others(options):
    peer(options, [name for name in EVERY if EVERY[name].form == "improved"][len(METHODS) :])


def flaws(options):
    """The processor time of `compare`, for a sample, over that on an ideal frame of that size."""

    def against(title, ideal, *others):
        ratios, every = [], (ideal, *others)
        for _ in range(options.runs):
            first, *rest = (cpu(compare, each) / each.length for each in every)
            ratios.append(np.divide(rest, first))
        row(title, ", ".join(f"{ratio:.2f}" for ratio in np.median(ratios, axis=0)))

    def simulated(*setups):
        return (record(setup).recording() for setup in setups)

    compile_methods(METHODS)
    heading("frame", "over an ideal one")
    against("realistic", *simulated(load_setup("case3"), load_setup("realistic")))
    for seed in range(options.runs):
        frame = random_frame(seed, floors=10, rate=200.0)
        masses = frame.changed(simulation={"mass_error": 0.04, "flaw_seed": seed})
        title = f"ten storeys, draw {seed}: masses 4 % off, all flaws"
        against(title, *simulated(frame, masses, flawed(frame, seed)))
    if options.real:
        ideal = random_frame(0, floors=3, rate=120.0).changed(duration=60)
        real = (real_frame.recording(options.real, name) for name in real_frame.FIRST_FREQUENCY)
        against("the real records", *simulated(ideal), *real)


def growth(options):
    """The eight methods and the verdict on flawed frames. The long record uses child processes."""
    compile_methods(METHODS)
    heading("flawed storeys", "seconds", "times real time at 200 Hz, for each draw")
    for floors, seconds in ((3, 60), (6, 60), (10, 60), (10, 300)):
        paces = []
        for seed in range(options.runs):
            frame = flawed(random_frame(seed, floors=floors, rate=200.0), seed)
            test = record(frame.changed(duration=seconds)).recording()
            paces.append(f"{seconds / timed(compare, test):.0f}")
        row(floors, seconds, ", ".join(paces))


def launch(*arguments, cores=None, out=subprocess.DEVNULL, **environment):
    return psutil.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=out,
        stderr=subprocess.DEVNULL,
        env=os.environ | environment,
        preexec_fn=lambda: os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores]),
    )


def command(*arguments, **options):
    """The seconds of one labapp command, and the peak megabytes of all its processes."""
    began, peak = time.perf_counter(), 0
    child = launch("-m", "labapp", *arguments, **options)
    while child.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (child, *child.children())))
            child.wait(0.25)
    assert child.returncode == 0, arguments
    return time.perf_counter() - began, peak / 2**20


def length(options):
    """`labapp compare` on the realistic preset, less what it takes for no data to speak of."""
    compile_methods(METHODS)
    heading("minutes", "cores", "seconds", "less the start", "peak memory, MB")
    with tempfile.TemporaryDirectory() as folder:
        start = None
        for minutes in (0.1, options.minutes, 10 * options.minutes):
            setup, session = Path(folder, "long.toml"), Path(folder, f"{minutes}.h5")
            long = load_setup("realistic").changed(duration=60 * minutes, tracking={"methods": []})
            save_setup(long if start else long.changed(elements=[]), setup)
            command("run", setup, "--fast", "--out", session)
            for cores in (1, 2) if start else (1,):
                arguments = "compare", session, "--methods", ",".join(METHODS)
                runs = [command(*arguments, cores=cores) for _ in range(options.runs)]
                seconds, megabytes = np.median(runs, axis=0)
                start = start or seconds
                row(minutes, cores, f"{seconds:.1f}", f"{seconds - start:.1f}", f"{megabytes:.0f}")


def commands(options):
    """Whole commands on the presets, in turns."""
    compile_methods(METHODS)
    with tempfile.TemporaryDirectory() as folder:
        rows = []
        for turn in range(options.runs + 1):
            ideal, real = (Path(folder, f"{name}{turn}.h5") for name in ("ideal", "real"))
            lines = (
                ("run", "case3", "--fast", "--out", ideal),
                ("run", "realistic", "--fast", "--out", real),
                ("compare", real),
                ("report", real, "--out", real.with_suffix(".html")),
            )
            rows.append([command(*line)[0] for line in lines])
    seconds = np.median(rows[1:], axis=0)
    heading("command", "seconds", "against", "ratio")
    row("`run realistic --fast`", f"{seconds[1]:.1f}", "`case3`", f"{seconds[1] / seconds[0]:.2f}")
    row("`report`", f"{seconds[3]:.1f}", "`compare`", f"{seconds[3] / seconds[2]:.2f}")


def start(options):
    """The window with an empty cache, and then with a full one."""
    heading("start", "until the demo shakes, s", "until all have caught up, s")
    with tempfile.TemporaryDirectory() as home:
        places = {f"XDG_{kind}": home for kind in ("CONFIG_HOME", "STATE_HOME", "DOCUMENTS_DIR")}
        places |= {"HOME": home, "NUMBA_CACHE_DIR": home, "QT_QPA_PLATFORM": "offscreen"}
        for title in ("first", "later"):
            began = time.perf_counter()
            window = launch("-m", "tests.benchmarks.demo", "--demo", out=subprocess.PIPE, **places)
            shakes, caught_up = (time.perf_counter() - began for _ in islice(window.stdout, 2))
            assert window.poll() is None
            row(title, f"{shakes:.1f}", f"{caught_up:.1f}")
            window.terminate()
            window.wait()
    print(f"\n--help: {min(command('--help')[0] for _ in range(5)):.2f} s.")


def study(options):
    test, runs = record(case(1, 0)), 1000
    theirs = np.median([timed(Peer(test.setup).run, test.samples) for _ in range(3)])
    with tempfile.TemporaryDirectory() as folder:
        flags = "--methods aekf --storeys 1 --severities 9.76 --workers 2 --seeds"
        seconds, _ = command("study", "case1", *flags.split(), runs, "--out", folder)
    print(f"\n{runs} runs of case 1 with AEKF on two workers: {seconds:.0f} s.")
    print(f"FilterPy's filtering alone, on two: {runs * theirs / 2 / seconds:.1f} times as long.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument(
        "parts",
        nargs="*",
        default=[
            "peer",
            "added",
            "others",
            "flaws",
            "growth",
            "length",
            "commands",
            "start",
            "study",
        ],
    )
    parser.add_argument("--real", type=Path, help="the folder of the measured frame")
    parser.add_argument("--minutes", type=float, default=6)
    parser.add_argument("--runs", type=int, default=3)
    given = parser.parse_args()
    for name in given.parts:
        globals()[name](given)
