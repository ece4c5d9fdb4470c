"""Runs `labapp-gui --demo`, and prints a line when it shakes and when the methods catch up."""

import threading
import time

from ui import app, application

BEHIND = 0.5
"""Seconds by which the slowest method may lag, and still count as live."""


def watch(bench):
    while not (bench.controller and bench.controller.position):
        time.sleep(0.05)
    print("shakes", flush=True)
    analysis = bench.controller.analysis
    while not analysis.done or analysis.samples - analysis.done > BEHIND * bench.setup.sample_rate:
        time.sleep(0.05)
    print("caught up", flush=True)


def start_demo(window, plain=application.start_demo):
    plain(window)
    threading.Thread(target=watch, args=[window.bench], daemon=True).start()


if __name__ == "__main__":
    application.start_demo = start_demo
    app.main()
