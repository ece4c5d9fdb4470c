"""Works the real program on an X display with xdotool, and prints what it saw as JSON.

`test_display.py` runs this in a process of its own, for Qt takes its platform once.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QPoint, QSettings
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QDialog, QToolTip

from labapp import load_setup
from ui import window
from ui.plots import base
from ui.theme import apply_theme

SETUP = load_setup("case1").changed(duration=600, safety={"overtime": 0}, tracking={"methods": []})


class Desk:
    def __init__(self, folder):
        self.app, self._aside = QApplication([]), 12
        self._collector = GarbageCollector(interval=0.25)  # as in the program
        self.app.setStyle("Fusion")
        apply_theme("Light")
        settings = QSettings(str(folder / "window.ini"), QSettings.Format.IniFormat)
        settings.setValue("folder", str(folder))
        window.compile_methods = window.start_compiling = lambda *_: None  # no method runs here
        self.window = window.MainWindow(settings)
        self.page = self.window.test
        self.window.bench.use(SETUP)
        self.window.show()
        assert self.until(lambda: self.window.bench.compiled and self.window.isActiveWindow())

    def until(self, condition, seconds=30):
        end = time.monotonic() + seconds
        while not condition() and time.monotonic() < end:
            self.app.processEvents()
            time.sleep(0.005)
        return bool(condition())

    def do(self, *words):
        with subprocess.Popen(["xdotool", *map(str, words)]) as tool:
            self.until(lambda: tool.poll() is not None)

    def click(self, widget, button=1):
        self._aside = -self._aside  # or two clicks would make a double one
        place = widget.mapToGlobal(widget.rect().center() + QPoint(self._aside, 0))
        self.do("mousemove", place.x(), place.y(), "click", button)

    def stale_share(self, plot):
        """Of the pixels that a fresh painting inks, the share that the display has otherwise."""
        canvas, screen = plot.canvas.viewport(), self.window.screen()
        corner = canvas.mapToGlobal(QPoint())
        self.app.sync()
        shown = screen.grabWindow(0, corner.x(), corner.y(), canvas.width(), canvas.height())
        shown, fresh = (_pixels(each) for each in (shown, canvas.grab()))
        inked = (fresh.min(axis=2) < 200) | (shown.min(axis=2) < 200)
        return float((np.abs(shown - fresh).max(axis=2) > 60).sum() / inked.sum())


def _pixels(pixmap):
    image = pixmap.toImage().convertToFormat(QImage.Format.Format_RGB32)
    rows = np.array(image.constBits()).reshape(image.height(), -1, 4)
    return rows[:, : image.width(), :3].astype(int)


def stops(desk):
    """For each thing that can be open, whether the first Esc or click asked for the stop."""
    app, page, viewer = desk.app, desk.page, desk.page.live.viewer
    popup = app.activePopupWidget

    def dialog():
        return isinstance(app.activeWindow(), QDialog)

    def submenu():
        desk.do("key", "alt+v")
        desk.until(popup)
        desk.do("key", "Right")

    def tooltip():
        place = page.adjust.hold.mapToGlobal(QPoint(9, 9))
        desk.do("mousemove", place.x(), place.y(), "mousemove_relative", 2, 2)

    cases = {
        "nothing": (lambda: None, lambda: True),
        "Alt": (lambda: desk.do("key", "alt"), desk.window.menuBar().hasFocus),
        **{f"menu {key}": (lambda key=key: desk.do("key", f"alt+{key}"), popup) for key in "fevh"},
        "a second menu": (submenu, popup),
        "the note's menu": (lambda: desk.click(page.note, 3), popup),
        "the channels": (lambda: desk.click(viewer.channels), popup),
        "a drop-down": (lambda: desk.click(viewer.span), popup),
        "a tooltip": (tooltip, QToolTip.isVisible),
        "the manual": (lambda: desk.do("key", "F1"), dialog),
        "About": (lambda: desk.do("key", "alt+h", "a"), dialog),
        "the question on closing": (lambda: desk.do("key", "ctrl+q"), dialog),
    }
    run, asked, results = desk.window.bench.controller, [], {}
    run.emergency_stop = asked.append  # so that one test serves every case
    for name, (open_it, is_open) in cases.items():
        for how in ("Esc", "click"):
            open_it()
            opened = desk.until(is_open, 10)
            asked.clear()
            desk.do("key", "Escape") if how == "Esc" else desk.click(desk.window.stop_button)
            results[f"{how} with {name}"] = (
                "not open" if not opened else desk.until(lambda: asked, 3)
            )
            while popup():
                popup().close()
            for each in desk.window.findChildren(QDialog):
                each.close()
            desk.window.activateWindow()
            desk.until(desk.window.isActiveWindow)
            page.note.setFocus()
    del run.emergency_stop
    return results


def staleness(desk):
    """The worst stale share of the live plots, once the frames have stopped coming."""
    monitor = desk.page.live
    run, began = monitor.run, monitor.run.position
    desk.until(lambda: run.position > began + 300)
    monitor._timer.stop()
    desk.until(lambda: False, 0.3)
    worst = max(map(desk.stale_share, monitor.signals.findChildren(base.Plot)))
    monitor._timer.start()
    return worst


def main(folder):
    cut, whole = [0], base._LiveCurve.boundingRect  # seconds that are left out of a curve's bounds
    base._LiveCurve.boundingRect = lambda curve: whole(curve).adjusted(0, 0, -cut[0], 0)
    desk = Desk(folder)
    desk.click(desk.page.start_button)
    assert desk.until(lambda: desk.page.live.run and desk.page.live.run.position)
    results, monitor = {"stops": stops(desk)}, desk.page.live
    monitor.views.setCurrentIndex(0)
    results["stale"] = staleness(desk)
    cut[0] = 1.5
    results["stale with wrong bounds"] = staleness(desk)
    cut[0] = 0

    desk.do("key", "alt+f")
    desk.until(desk.app.activePopupWidget)
    desk.do("key", "Escape")
    desk.until(lambda: not desk.window.bench.busy)
    desk.until(lambda: "Emergency" in monitor.verdict.text())
    run, curve = monitor.run, monitor.signals._curves[0][0]
    latest = run.signals(run.position - 400, run.position)[:, 0]
    results["ending"], results["latest"] = run.ending, bool(np.array_equal(curve.yData, latest))
    print(json.dumps(results), flush=True)
    desk.window.quit("the end of the test")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
