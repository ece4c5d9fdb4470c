"""The Replay and Compare workspaces."""

import shutil
import threading

import h5py
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

from estimators.methods.tracker import CuedTracker
from labapp import open_recording
from tests.conftest import run_to_end
from ui.dialogs.probability import ProbabilityDialog
from ui.plots.base import Plot
from ui.widgets import DataTable

STAYS = {"storey": 1, "pressure": 0.4}
LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton


def drop(window, *paths):
    (data := QMimeData()).setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    buttons = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, *buttons))


def test_a_session_is_listed_played_sought_and_read_off(user, window, session):
    shutil.copy(session, user.folder)
    window.turn_to(page := window.replay)
    user.until(page.sessions.rowCount)
    assert "Storey 1 lost" in page.sessions.item(0, 5).text()
    user.click(page.play_chosen)
    user.until(lambda: page.replay and page.replay.position)
    assert window.badge.text() == "REPLAY"
    page.speed.setCurrentText("Full speed")
    user.until(lambda: " lost " in page.live.verdict.text() and page.play_button.text() == "Play")

    page.speed.setCurrentText("0.25×")
    page.slider.setValue(1400)
    user.until(lambda: page.live.verdict.text().startswith(("No loss", "No verdict")))
    assert (page.replay.position, page.clock.text()) == (1400, "7.0 / 14.0 s")
    page.slider.setValue(2800)
    user.until(lambda: "lost" in page.live.verdict.text())
    plot = page.live.plots.plots[0]
    plot.canvas.scene().sigMouseMoved.emit(plot.view.mapViewToScene(QPointF(6, 60)))
    assert float(page.live.table.item(1, 2).text()) == pytest.approx(61.5, rel=0.005)
    page.live.views.setCurrentIndex(1)
    assert page.live.table.horizontalHeaderItem(2).text() == "c1"
    assert 10 < float(page.live.table.item(1, 2).text()) < 200
    user.qtbot.mouseClick(page.slider, LEFT, pos=page.slider.rect().center())
    assert page.replay.position == pytest.approx(1400, abs=30)
    user.qtbot.keyClicks(page.note, "seen again\r")
    user.until(lambda: page.live.log.findItems("seen again", Qt.MatchFlag.MatchEndsWith))
    assert window.bench.recent == [user.folder / "short.h5"]


def test_a_rerun_leaves_the_recording_untouched(user, window, session):
    before, page = session.read_bytes(), window.replay
    drop(window, session)
    user.click(page.rerun_button)
    dialog = user.dialog()
    dialog.methods.choose(["aqsse"])
    user.type(dialog.form.fields["first_guess"], "40 40")
    assert "one value for each" in dialog.summary.text()
    user.type(dialog.form.fields["first_guess"], "40 40 40")
    user.click(dialog.ok)
    assert page.live.table.drawn == ["aqsse"]
    assert page.replay.setup.tracking.first_guess == (4e4,) * 3
    assert "1 lost" in user.export(page, "Report", "r.html").read_text("utf-8")
    assert session.read_bytes() == before


def test_the_viewer_zooms_reads_off_and_compares_across_an_event(user, window, session):
    drop(window, session)
    user.until(lambda: window.replay.replay)
    monitor = window.replay.live
    viewer, panels = monitor.viewer, monitor.viewer.panels
    monitor.views.setCurrentIndex(2)
    user.until(lambda: viewer.drawing and panels.plots[1].canvas.width() > 500)
    force = panels.plots[1]
    for button, seconds in ((LEFT, 3), (RIGHT, 5)):
        place = force.view.mapViewToScene(QPointF(seconds, 0)).toPoint()
        user.qtbot.mouseClick(force.canvas.viewport(), button, pos=place)
    user.qtbot.keyClick(panels, Qt.Key.Key_Right)
    assert panels.cursors == pytest.approx({"A": 3, "B": 5}, abs=0.05)
    value = open_recording(session).channels()["force"][round(200 * panels.cursors["A"])]
    assert f"A&nbsp;{value:.3g}&" in force.key.text()
    panels.zoomed.emit(4.0, 4.5)
    user.until(lambda: len(viewer.drawing.x) == 102)

    monitor.views.setCurrentIndex(4)
    viewer.event_choice.setCurrentIndex(1)
    user.until(lambda: viewer.drawing and "After: 8.2 to 14.0 s" in viewer.remark.text())
    titles = [plot.title.text() for plot in panels.plots]
    assert titles == ["FRF, m/s² per N", "Phase, °", "Coherence"]
    assert len(panels.plots[0].curves) == 6
    table = user.export(window.replay, "PSD and FRF table", "s.csv").read_text("utf-8")
    assert "Before a1/force coherence" in table


def test_a_damaged_file_gets_a_message(user, window):
    (user.folder / "x.h5").write_bytes(b"nonsense")
    drop(window, user.folder / "x.h5")
    assert "damaged" in user.message()


def test_sessions_are_compared_sorted_and_exported(user, window, session):
    drop(window, session, shutil.copy(session, user.folder / "=two.h5"))
    page = window.compare
    user.until(lambda: page.comparisons)
    scores = page.tables.widget(0).findChild(DataTable)
    scores.sortByColumn(2, Qt.SortOrder.DescendingOrder)
    errors = [float(scores.item(row, 2).text()) for row in range(16)]
    assert errors == sorted(errors, reverse=True)
    assert page.verdicts.toPlainText().count("Storey 1 lost") == 2
    assert "\n'=two.h5,AEKF," in user.export(page, "Table: Scores", "t.csv").read_text("utf-8")
    assert [page.tables.tabText(at) for at in (2, 3)] == ["1. short", "2. =two"]
    assert len(page.plots._strands) == 2
    assert user.export(page, "Plot", "p.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in user.export(page, "Plot", "p.svg").read_text("utf-8")

    page.inputs.setCurrentText("Only those without the input")
    page.files.setCurrentRow(1)
    user.click(page.remove_button)
    user.until(lambda: len(page.comparisons) == 1)
    assert all("-ui" in name for name in page.comparisons[0].methods)
    assert user.export(page, "Signals", "s.mat").stat().st_size > 2800 * 7 * 8


def test_the_earlier_recording_is_the_one_before(user, window, session):
    later = shutil.copy(session, user.folder / "later.h5")
    with h5py.File(later, "r+") as file:
        file.attrs["created"] = "2099-01-01T00:00:00+00:00"
    window.compare.methods.choose(["aekf"])
    drop(window, later, session)
    user.click(window.compare.probability_button)
    dialog = user.dialog(ProbabilityDialog)
    user.until(lambda: dialog.assessment)
    assert (dialog.after.currentText(), "earlier recording" in dialog.notes.text()) == (
        "later.h5",
        False,
    )
    dialog.before.setCurrentIndex(1)
    dialog.after.setCurrentIndex(0)
    user.click(dialog.run_button)
    user.until(lambda: "short.h5 is the earlier recording" in dialog.notes.text())


def test_a_baseline_shows_a_loss_that_came_before_the_recording(user, window, session):
    sound = open_recording(session).setup.changed(duration=10, tracking={"methods": ["aekf"]})
    weaker = run_to_end(sound.changed(elements=[]), user.folder / "weaker.h5").path
    user.will_choose(run_to_end(sound.changed(elements=[STAYS]), user.folder / "sound.h5").path)
    drop(window, weaker)
    user.until(lambda: window.replay.replay)
    window.replay.speed.setCurrentText("Full speed")
    verdict = window.replay.live.verdict
    user.until(lambda: verdict.text().startswith("No loss above"))
    window.replay.baseline.choices.actions()[1].trigger()
    user.until(lambda: verdict.text().startswith("Storey 1"))

    window.compare.methods.choose(["aekf"])
    window.replay.compare.emit([weaker])
    user.until(lambda: window.compare.status.text().startswith("No loss above"))
    window.compare.baseline.choices.actions()[1].trigger()
    user.until(lambda: window.compare.status.text().startswith("Storey 1"))
    page = user.export(window.compare, "Report", "r.html").read_text("utf-8")
    assert ("sound.h5" in page, "No loss above" in page) == (True, True)

    window.test.baseline.chosen.emit(str(weaker.with_name("gone.h5")))
    assert not window.test.start_button.isEnabled()
    user.will_choose(user.folder / "sound.h5")
    window.test.baseline.choices.actions()[1].trigger()
    assert window.test.start_button.isEnabled()


def test_a_recording_that_needs_its_own_methods_gives_them_to_no_other(user, window, session):
    setup = open_recording(session).setup
    fewer = setup.changed(duration=2, channels=setup.channels[1:4], tracking={"methods": ["aekf"]})
    (page := window.compare).methods.choose(["alse"])
    drop(window, session, run_to_end(fewer, user.folder / "fewer.h5").path)
    user.until(lambda: page.comparisons)
    assert [list(each.methods) for each in page.comparisons] == [["alse"], ["aekf"]]
    assert page.methods.chosen == ["alse"]


def test_a_comparison_can_be_cancelled(user, window, session, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(CuedTracker, "process", lambda *_: release.wait() / 0)
    window.turn_to(page := window.compare)
    drop(window, session)
    user.until(page.files.count)
    user.click(page.jobs.cancel_button)
    user.until(lambda: not page.jobs.busy)
    release.set()
    assert page.comparisons == []


def test_the_probability_of_damage_is_plotted_and_exported(user, window, session):
    window.turn_to(window.compare)
    window.open([session])
    user.click(window.compare.probability_button)
    dialog = user.dialog(ProbabilityDialog)
    user.until(lambda: dialog.assessment)
    assert float(dialog.table.item(0, 4).text()) > 99
    assert len(dialog.findChildren(Plot)) == 3

    user.type(dialog.form.fields["mass"], "0,07")
    user.click(dialog.run_button)
    user.until(lambda: dialog.assessment)
    assert 30 < float(dialog.table.item(0, 4).text()) < 50
    dialog.status = dialog.notes
    assert "<img" in user.export(dialog, "Page with plots", "p.html").read_text("utf-8")

    user.type(dialog.form.fields["mass"], "7")
    user.click(dialog.run_button)
    assert "0.3" in dialog.form.remarks["mass"].text()
    assert not dialog.table.rowCount()
