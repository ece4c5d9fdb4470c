"""The Replay and Compare workspaces."""

import shutil
import threading

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

from estimators.tracker import Tracker
from ui.dialogs.probability import ProbabilityDialog
from ui.plots.base import Plot
from ui.widgets import DataTable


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
    user.until(
        lambda: "8 of 8" in page.monitor.verdict.text() and page.play_button.text() == "Play"
    )

    page.speed.setCurrentText("0.25×")
    page.slider.setValue(1400)
    user.until(lambda: page.monitor.verdict.text() == "No damage found.")
    assert (page.replay.position, page.clock.text()) == (1400, "7.0 / 14.0 s")
    page.slider.setValue(2800)
    user.until(lambda: "lost" in page.monitor.verdict.text())
    plot = page.monitor.plots.plots[0]
    plot.canvas.scene().sigMouseMoved.emit(plot.view.mapViewToScene(QPointF(6, 60)))
    assert float(page.monitor.table.item(1, 2).text()) == pytest.approx(61.5, rel=0.005)
    assert window.bench.recent == [user.folder / "short.h5"]


def test_a_rerun_leaves_the_recording_untouched(user, window, session):
    before, page = session.read_bytes(), window.replay
    drop(window, session)
    user.click(page.rerun_button)
    dialog = user.dialog()
    dialog.methods.choose(["aqsse"])
    user.type(dialog.form.fields["first_guess"], "4e4 4e4")
    assert "one value for each" in dialog.summary.text()
    user.type(dialog.form.fields["first_guess"], "4e4 4e4 4e4")
    user.click(dialog.ok)
    assert page.monitor.table.rowCount() == 1
    assert page.replay.setup.tracking.first_guess == (4e4,) * 3
    assert "1 lost" in user.export(page, "Report", "r.html").read_text("utf-8")
    assert session.read_bytes() == before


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
    assert page.verdicts.toPlainText().count("8 of 8") == 2
    assert "\n'=two.h5,AEKF," in user.export(page, "Table: Scores", "t.csv").read_text("utf-8")
    assert user.export(page, "Plot", "p.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in user.export(page, "Plot", "p.svg").read_text("utf-8")

    page.inputs.setCurrentText("Without it")
    page.files.setCurrentRow(1)
    user.click(page.remove_button)
    user.until(lambda: len(page.comparisons) == 1)
    assert all("-ui" in name for name in page.comparisons[0].methods)
    assert user.export(page, "Signals", "s.mat").stat().st_size > 2800 * 7 * 8


def test_a_comparison_can_be_cancelled(user, window, session, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(Tracker, "process", lambda *_: release.wait() / 0)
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
