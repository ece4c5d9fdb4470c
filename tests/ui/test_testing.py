"""The Test and Check workspaces."""

import threading

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QMessageBox

from estimators.methods.tracker import CuedTracker
from labapp import open_recording
from labapp.reports.style import colour
from labapp.setups.files import example_hardware
from tests.drivers.c_library import install
from tests.drivers.stand_in import StandIn
from tests.ui.conftest import BRIEF
from ui.application import LastResort, start_demo
from ui.workspaces import series


def pixels(widget, shade):
    """The places in a widget that have nearly this colour."""
    image = widget.grab().toImage()
    rgb = np.array(image.constBits()).reshape(image.height(), -1, 4)[..., 2::-1].astype(int)
    return np.argwhere(np.abs(rgb - QColor(shade).getRgb()[:3]).max(axis=2) < 40)


def lamps(window):
    return f"{window.lamps.state.text()} {window.lamps.attention.text()}".strip()


def begin(user, setup=BRIEF):
    user.window.bench.use(setup)
    user.click(user.window.test.start_button)
    controller = user.window.bench.controller
    user.until(lambda: controller.position)
    return controller


def test_a_live_test_shows_the_drop_and_says_so(user, window):
    page, controller = (
        window.test,
        begin(user, BRIEF.changed(tracking={"methods": ["aekf", "alse-ui"]})),
    )
    assert window.badge.text() == "SIMULATED"
    assert [window.tabs.isTabEnabled(at) for at in range(5)] == [False, False, True, False, False]
    user.until(lambda: str(controller.path) in page.status.text())
    user.until(lambda: " lost " in page.live.verdict.text())
    assert page.live.verdict.text().startswith("Storey 2 lost 1")
    user.until(lambda: page.start_button.isEnabled() and page.live.log.count() == 3)
    assert (page.clock.text(), lamps(window)) == ("7.0 / 7 s", "✔ COMPLETED ↻ REFILL")
    user.until(lambda: page.live.table.item(2, 2).text().endswith("%"))
    captions = [caption.rsplit(" ", 2)[0] for caption in page.live.drawing.captions]
    assert captions == ["no loss above", "lost", "no loss above"]
    assert "No loss above" in page.live.headline.remarks.text()
    assert float(page.live.table.item(0, 3).text()) == pytest.approx(55.5, rel=0.01)
    assert np.isfinite(page.live.signals.recovered.yData).any()

    page.live.table.item(1, 0).setCheckState(Qt.CheckState.Unchecked)
    plot = page.live.plots.plots[1]
    y, x = pixels(plot, colour("aekf")).T
    assert np.median(y[x > 0.9 * plot.width()]) > np.median(y[x < plot.width() / 2]) + 25
    assert len(plot.found.data) == len(plot.valves) == 1
    assert 50 < plot.view.viewRange()[1][0] < plot.view.viewRange()[1][1] < 72


def test_the_demo_starts_case_3_by_itself(user, hurried):
    start_demo(window := user.launch())
    user.until(lambda: window.test.live.verdict.text().count(" lost ") == 2)
    assert window.bench.settings.value("setup") is None


def test_valves_adjustments_notes_and_stop_reach_the_session(user, window):
    user.qtbot.keyClicks(window.test.details["operator"], "R. Tech")
    user.qtbot.keyClicks(window.test.note, "before\r")
    page, controller = (
        window.test,
        begin(user, BRIEF.changed(duration=60, elements=[{"storey": 1, "pressure": 0.4}])),
    )
    user.click(valve := page.live.valves.buttons[0])
    user.until(lambda: valve.text() == "Storey 1 ○ OPEN")
    user.qtbot.keyClicks(page.note, "<b>bolt</b> loose\r")
    user.until(lambda: len(controller.events) == 3)
    for control in (page.adjust.down, page.adjust.extend, page.adjust.hold):
        user.click(control)
    user.until(lambda: lamps(window) == "▶ RUNNING, HELD")
    user.until(lambda: page.adjust.level.text() == "0.891 V RMS (-1 dB)")
    user.qtbot.keyClicks(page.note, "typed across")
    user.click(page.stop_button)
    user.until(lambda: not window.bench.busy)
    user.qtbot.keyClicks(page.note, " the end\r")
    recording = open_recording(controller.path)
    assert {(each.kind, each.text) for each in recording.events} >= {
        ("open", "Valves of storey 1 opened."),
        ("note", "<b>bolt</b> loose"),
        ("note", "before"),
        ("extend", "Extended by 10 s, to 70 s."),
        ("end", "Stopped early."),
    }
    assert recording.events[-1].text.endswith(": typed across the end")
    assert (recording.setup.operator, window.bench.lines("notes")) == ("R. Tech", [])


@pytest.mark.parametrize("how", ["button", "key"])
def test_the_emergency_stop(user, window, how):
    controller = begin(user)
    if how == "button":
        user.click(window.stop_button)
    else:
        user.qtbot.keyClick(window.test.note, Qt.Key.Key_Escape)
    user.until(lambda: not window.bench.busy)
    assert open_recording(controller.path).ended == "emergency stop"
    assert lamps(window) == "✖ EMERGENCY STOPPED"
    user.until(lambda: window.test.live.verdict.text().startswith("Emergency stop by"))


def test_closing_during_a_test_asks_first(user, window):
    controller = begin(user, BRIEF.changed(duration=60))
    for answer in ("Cancel", "Stop and quit"):
        window.close()
        box = user.dialog(QMessageBox)
        assert (window.isVisible(), controller.phase, box.isModal()) == (True, "running", False)
        user.answer(answer)
    assert not window.isVisible()
    assert open_recording(controller.path).warnings == ("Emergency stop by closing the window.",)


def test_an_unexpected_error_stops_the_rig_and_is_logged(user, window, caplog):
    controller = begin(user)
    LastResort(window, user.folder / "labapp.log")(KeyError, KeyError("<oops>"), None)
    assert "labapp.log" in user.message()
    user.until(lambda: not window.bench.busy)
    assert (controller.ending, "<oops>" in caplog.text) == ("emergency stop", True)


def test_a_failed_method_is_shown_as_such(user, window, hurried, monkeypatch):
    process = CuedTracker.process
    monkeypatch.setattr(
        CuedTracker,
        "process",
        lambda self, *a: 1 / 0 if self._model.unknown_input else process(self, *a),
    )
    begin(user)
    table = window.test.live.table
    user.until(lambda: " lost " in window.test.live.verdict.text())
    user.until(lambda: [table.item(row, 1).text() for row in (0, 4)] == ["tracking", "failed"])
    assert table.item(4, 2).text() == "\N{EN DASH}"


def test_the_window_says_why_estimates_hold(user, window, hurried):
    begin(user, BRIEF.changed(duration=30, excitation={"kind": "burst", "burst": 6, "pause": 60}))
    user.until(lambda: not window.bench.busy)
    user.until(lambda: "Not being shaken" in window.test.live.remark.text())
    assert window.test.live.table.item(1, 1).text() in ("not shaken", "tracking")


def plan(user, levels):
    user.click(user.window.test.series_button)
    dialog = user.dialog()
    for wrong, words in (("1, x", ""), ("1, 50", "above the drive ceiling")):
        user.type(dialog.form.fields["levels"], wrong)
        assert (dialog.ok.isEnabled(), words in dialog.summary.text()) == (False, True)
    user.type(dialog.form.fields["levels"], levels)
    user.click(dialog.ok)
    user.click(user.window.test.start_button)


def test_a_series_pauses_awake_for_the_cylinders_and_gets_one_report(
    user, window, hurried, monkeypatch
):
    awake = threading.Lock()
    monkeypatch.setattr(series, "kept_awake", lambda: awake)
    window.bench.use(BRIEF.changed(tracking={"methods": []}))
    plan(user, "1; 0,5")
    user.until(lambda: "REFILL" in lamps(window))
    assert (window.test.start_button.text(), window.bench.busy) == ("Start 2 of 2", False)
    assert awake.locked()
    user.click(window.test.start_button)
    user.until(window.test.report_button.isVisible)
    levels = {open_recording(path).setup.excitation.level for path in user.folder.glob("*.h5")}
    assert (levels, len(list(user.folder.glob("*.html"))), awake.locked()) == ({0.5, 1}, 1, False)


def test_a_warning_stays_until_it_is_seen_and_an_abort_ends_a_series(user, window, hurried):
    limits = {"drift_warn": 0.0005, "drift_abort": 0.001}
    window.bench.use(BRIEF.changed(elements=[], tracking={"methods": []}, safety=limits))
    plan(user, "0.05, 1, 1.2")
    user.until(lambda: lamps(window) == "✖ ABORTED ⚠ WARNING")
    assert "abort of test 2 of 3" in window.test.alerts.text.text()
    assert window.test.start_button.text() == "Start"
    user.click(window.test.alerts.seen_button)
    assert (lamps(window), window.test.alerts.isVisible()) == ("✖ ABORTED", False)


def test_the_monitor_shows_a_tap_with_the_shaker_off(user, window):
    window.bench.use(BRIEF)
    user.click((page := window.test).monitor_button)
    user.click(page.adjust.tap)
    meters, viewer = page.live.meters, page.live.viewer
    user.until(lambda: meters.readings[3].peak > 0.5 and viewer.drawing)
    assert (lamps(window), page.adjust.level.text()) == ("◉ MONITOR", "Shaker off")
    assert (meters.isVisible(), page.adjust.up.isEnabled()) == (True, False)


def test_hardware_must_be_armed_for_each_test(user, window, monkeypatch):
    install(daq := StandIn(example_hardware()), monkeypatch.setattr)
    window.bench.use(example_hardware().changed(duration=2, ni={"settle": 0}))
    assert (window.badge.text(), window.test.start_button.isEnabled()) == ("HARDWARE", False)
    user.click(window.test.arm)
    assert lamps(window) == "◆ ARMED"
    user.click(window.test.start_button)
    user.until(lambda: "Completed" in window.test.status.text())
    assert (daq.volts, window.test.start_button.isEnabled()) == (0, False)
    daq.taken = True
    user.click(window.test.arm)
    user.click(window.test.start_button)
    assert "reserved" in user.message()
    setup = window.bench.setup
    unlimited = [each.model_copy(update={"abort": None}) for each in setup.channels]
    window.bench.use(setup.changed(channels=unlimited, safety={"drift_abort": None}))
    user.click(window.test.arm)
    assert lamps(window) == "◆ ARMED ⚠ NO ABORT LEVEL"
    window.turn_to(window.check)
    assert not window.bench.armed


def test_the_wiring_check_latches_an_overload(user, window, monkeypatch):
    install(daq := StandIn(example_hardware()), monkeypatch.setattr)
    daq.paced = True
    daq.at(0.1, lambda: daq.offsets.put(5, 20))
    daq.at(0.3, lambda: daq.offsets.put(5, 0))
    window.bench.use(example_hardware().changed(ni={"settle": 1}))
    window.turn_to(page := window.check)
    user.click(page.listen_button)
    user.until(lambda: page.message.text() == "No fault found in any channel.")
    assert [meter.overload for meter in page.meters.readings] == [at == 5 for at in range(7)]


def test_a_survey_offers_its_stiffness_and_keeps_its_results(user, window, hurried):
    window.bench.use(BRIEF.changed(simulation={"stiffness": [50_000] * 3}))
    window.turn_to(page := window.check)
    user.click(page.survey_button)
    user.until(lambda: page.survey)
    assert page.results.rowCount() == 3
    user.click(page.adopt_button)
    assert window.bench.setup.structure.stiffness == pytest.approx([50_000] * 3, rel=0.02)
    user.until(lambda: page.viewer.drawing and len(page.viewer.drawing.panels) == 3)
    table = user.export(page, "Modes", "modes.csv").read_bytes()
    window.bench.use(BRIEF)
    assert (page.survey, page.viewer.drawing) == (None, None)
    window.open(list(user.folder.glob("*.h5")))
    user.until(lambda: page.survey and page.isVisible())
    assert user.export(page, "Modes", "again.csv").read_bytes() == table
    user.click(page.baseline_button)
    assert window.bench.setup.tracking.baseline.endswith("survey.h5")


def test_a_tall_frame_shows_a_few_storeys_and_then_the_damaged_one(user, window, hurried):
    frame = {"masses": [25.0] * 8, "stiffness": [2e5] * 8}
    elements = [{"storey": n, "stiffness": 5e4} for n in (1, 2, 3)]
    elements.append({"storey": 6, "stiffness": 5e4, "opens_at": 8})
    tall = BRIEF.changed(
        duration=12,
        structure=frame,
        channels=[],
        excitation={"at": 8, "band": [1, 35]},
        elements=elements,
        tracking={"methods": ["alse", "aekf"]},
    )
    window.bench.use(tall)
    (plots := window.test.live.plots).storeys.tick([0])
    assert len(window.test.live.viewer.channels.ticked) == 4
    user.click(window.test.start_button)
    plots.storeys.tick([0])
    user.until(lambda: plots.storeys.ticked == [0, 5])
    assert plots.plots[5].isVisible()
