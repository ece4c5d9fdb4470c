"""The dialog by which another program's file is opened."""

import pytest

from labapp import load_setup, open_recording
from labapp.setups.files import save_setup
from tests.labapp.files.making import ACC, LOAD, T, setup, text


def opened(user, window, content):
    (path := user.folder / "theirs.csv").write_text(content)
    window.open([path])
    return user.dialog()


def shown(dialog):
    table = dialog.understood.table
    cells = range(table.columnCount())
    return [[table.item(row, at).text() for at in cells] for row in range(table.rowCount())]


def enter_frame(user, dialog):
    user.type(dialog.forms["structure"].fields["masses"], "5")
    user.type(dialog.forms["structure"].fields["stiffness"], "2000")


def test_a_file_is_shown_mapped_and_saved_as_a_setup(user, window):
    dialog = opened(user, window, text("t [ms],Acc 1 [g],Load,note", 1000 * T, ACC, LOAD, T**2))
    user.until(lambda: shown(dialog))
    assert shown(dialog)[0][:6] == ["Acc 1", "column 2", "200", "'t'", "g", "the file"]
    assert shown(dialog)[1][-1] == "unit"
    assert "masses" not in dialog.forms["structure"].values()
    assert not dialog.ok.isEnabled()

    enter_frame(user, dialog)
    user.type(dialog.columns.rows[0]["unit"], "m/s2")
    user.until(lambda: "is in g, but the setup says" in dialog.understood.notes.text())
    assert not dialog.ok.isEnabled()
    user.type(dialog.columns.rows[0]["unit"], "g")
    user.will_choose(user.folder / "theirs.toml")
    user.click(dialog.save_button)
    user.click(dialog.ok)
    user.until(lambda: window.replay.replay)
    assert len(load_setup(user.folder / "theirs.toml").channels) == 2
    made = open_recording(user.export(window.replay, "As a session", "theirs.h5"))
    assert (made.length, made.setup.channels[1].name) == (800, "Load")


def test_the_dialog_asks_for_what_settles_the_time(user, window):
    save_setup(setup("acc"), user.folder / "theirs.toml")
    dialog = opened(user, window, text("time,acc", 5210 + 200 * T, ACC))
    assert dialog.forms["structure"].values()["masses"] == [5]
    user.until(lambda: "advances by 1 a row" in dialog.understood.notes.text())
    dialog.forms["time"].fields["unit"].editor.setCurrentText("ms")
    user.until(dialog.ok.isEnabled)
    assert shown(dialog)[0][2] == "1000"


def test_other_sensors_files_are_joined(user, window):
    dialog = opened(user, window, text("time,acc 1", T + 9, ACC))
    enter_frame(user, dialog)
    (other := user.folder / "shaker.csv").write_text(text("time,force [N]", T + 9, LOAD))
    user.will_choose(other)
    user.click(dialog.join_button)
    user.until(lambda: len(shown(dialog)) == 2)
    user.click(dialog.ok)
    user.until(lambda: window.replay.replay)
    assert window.replay.replay.recording.channels()["force"] == pytest.approx(LOAD)
