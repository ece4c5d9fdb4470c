"""Prints how the real window keeps up with eight live methods, early and after an hour of data.

python -m tests.benchmarks.window      (on a display, or under xvfb-run; Linux only)

The peer is a bare pyqtgraph window that is given as many curves again with every frame.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QEventLoop, QSettings, QTimer
from PySide6.QtWidgets import QApplication

from labapp import load_setup
from ui.application import SWITCH_INTERVAL
from ui.plots.tracks import Tracks
from ui.theme import apply_theme
from ui.window import MainWindow

WATCH = 30.0


def spin(done):
    loop, timer = QEventLoop(), QTimer(interval=10)
    timer.timeout.connect(lambda: done() and loop.quit())
    timer.start()
    loop.exec()


def megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def watch(title, controller, frames):
    """A sample's wait is from the moment it was taken until a frame has every method's estimate."""
    frames.clear()
    began, spent = time.monotonic(), time.thread_time()
    spin(lambda: time.monotonic() > began + WATCH)
    times, shown = np.array(frames).T
    samples = np.arange(shown[0] + 1, shown[-1])
    waits = times[np.searchsorted(shown, samples)] - controller._rig._started - samples / 200
    figures = (
        len(times) / WATCH,
        1e3 * np.quantile(waits, 0.99),
        1e3 * np.diff(times).max(),
        megabytes(),
    )
    print(f"| {title} |", " | ".join(f"{figure:.0f}" for figure in figures), "|")
    return (time.thread_time() - spent) / len(times)


def skip_an_hour(controller):
    """Let the rig run as fast as the methods can follow, and then put its clock right."""
    rig, block = controller._rig, controller._block

    def hurried(drive):
        while controller.position - controller.analysis.done > 600:
            time.sleep(0.002)
        if controller.position >= 720_000:
            del rig.exchange
            rig._started = time.monotonic() - (controller.position + len(drive)) / 200
            rig._paced, controller._block = True, block
        return type(rig).exchange(rig, drive)

    rig._paced, rig.exchange, controller._block = False, hurried, 200
    spin(lambda: controller.position > 722_500)


def peer():
    window, values = (
        pg.GraphicsLayoutWidget(size=(940, 400)),
        np.random.default_rng(0).normal(size=6000),
    )
    plots = [window.addPlot(row=row, col=0) for row in range(3)]
    curves = [plot.plot(antialias=True) for plot in plots for _ in range(8)]
    window.show()
    began = time.thread_time()
    for _ in range(30):
        for curve in curves:
            curve.setData(values.cumsum())
        window.grab()
    return (time.thread_time() - began) / 30


def main(folder):
    app, frames, paint = QApplication([]), [], Tracks.paint
    sys.setswitchinterval(SWITCH_INTERVAL)
    _collector = GarbageCollector(interval=0.25)
    app.setStyle("Fusion")
    apply_theme("Light")

    def painted(self, *arguments):
        if self._storey == 0 and self._strands:
            shown = min(self._until * 200, *(s.history.reached(s.method) for s in self._strands))
        paint(self, *arguments)
        if self._storey == 0 and self._strands:
            frames.append((time.monotonic(), shown))

    Tracks.paint = painted
    window = MainWindow(QSettings(str(folder / "window.ini"), QSettings.Format.IniFormat))
    window.bench.choose_folder(folder)
    window.bench.use(load_setup("case1").changed(duration=3700))
    window.show()
    spin(lambda: window.bench.compiled)
    window.test.start()
    controller = window.bench.controller
    spin(lambda: controller.position > 200)
    print("| | frames a second | sample to plot, 99 %, ms | longest stall, ms | memory, MB |")
    print("| --- " * 5 + "|")
    ours = watch("first 30 s", controller, frames)

    skip_an_hour(controller)
    spin(lambda: controller.position - controller.analysis.done < 20)
    watch("after an hour of data", controller, frames)
    controller.stop()
    spin(lambda: not window.bench.busy)
    frames.clear()
    began = time.monotonic()
    window.open([controller.path])
    spin(lambda: window.replay.replay and frames and frames[-1][1] > 0)
    print(f"\nThe one-hour session opens in {time.monotonic() - began:.2f} s.")
    window.close()
    print(
        f"A frame takes {1e3 * ours:.0f} ms of processor time, {ours / peer():.2f} of the peer's."
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
