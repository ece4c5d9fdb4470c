"""The Setup workspace."""

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication, QComboBox

from labapp import load_setup
from labapp.setups.drive import Excitation, Safety
from labapp.setups.files import example_hardware
from labapp.setups.simulation import Simulation
from tests.conftest import ROOT
from ui.editor.fields import parse_number, split_list
from ui.theme import apply_theme


@pytest.fixture
def page(window):
    window.turn_to(window.setup)
    return window.setup


@pytest.mark.parametrize(
    "setup", [load_setup("case3"), example_hardware()], ids=["simulated", "ni"]
)
def test_the_forms_hold_a_whole_setup(user, window, page, setup):
    window.bench.use(setup)
    page.check()
    user.will_choose(path := user.folder / "saved.toml")
    user.click(page.save_button)
    expected = setup.changed(tracking={"methods": setup.methods})
    assert load_setup(path).model_dump() == expected.model_dump()


def test_a_mistake_shows_beside_its_field_and_blocks_the_start(user, window, page):
    form = page.rig.forms["safety"]
    user.type(form.fields["drive_ceiling"], "5 V")
    user.until(lambda: "valid number" in form.remarks["drive_ceiling"].text())
    assert "⚠" in page.index.item(4).text()
    assert not window.test.start_button.isEnabled()
    assert not page.save_button.isEnabled()
    user.type(form.fields["drive_ceiling"], "2,5")
    user.until(window.test.start_button.isEnabled)
    assert window.bench.setup.safety.drive_ceiling == 2.5


def test_a_new_floor_gets_channels_and_stiffness_from_its_columns(user, window, page):
    user.click(page.frame.floors.add_button)
    user.until(lambda: len(page.channels.channels.rows) == 9)
    user.click(page.frame.floors.buttons.itemAt(1).widget())
    dialog = user.dialog()
    user.type(dialog.form.fields["column_depth"], "0.003")
    user.click(dialog.ok)
    user.until(lambda: window.bench.setup.members)
    assert window.bench.setup.full_stiffness[1:] == pytest.approx([42000] * 3)
    assert page.frame.frequencies.text().count(".") == 4


def test_the_methods_say_what_the_sensors_allow(user, window, page):
    user.type(page.excitation.signal.fields["at"], "Base")
    user.until(lambda: window.bench.setup.excitation.at == "base")
    page.index.setCurrentRow(5)
    remarks = page.methods.choice.remarks
    assert remarks["aekf"].text() == "Determines every storey."
    assert remarks["aekf-ui"].text() == "These sensors cannot determine storey 1."
    page.channels.channels._remove(0)
    user.until(lambda: "every floor (none on 1)" in remarks["alse"].text())
    assert len(window.bench.setup.channels) == 6


def test_each_signal_has_its_own_fields_and_a_preview(user, window, page):
    page.index.setCurrentRow(3)
    fields = page.excitation.signal.fields
    fields["kind"].editor.setCurrentText("sine")
    user.until(fields["frequency"].isVisible)
    user.type(fields["frequency"], "7")
    user.until(lambda: window.bench.setup.excitation.frequency == 7)
    hertz, decibels = page.excitation.density.item.items[0].getData()
    assert hertz[decibels.argmax()] == pytest.approx(7, abs=0.1)
    assert not fields["band"].isVisible()


def test_a_bad_file_gets_a_message(user, window, page):
    (user.folder / "bad.toml").write_text("[structure]\nmases = [1]")
    window.open([user.folder / "bad.toml"])
    assert "did you mean 'masses'" in user.message()
    assert window.bench.setup.name == "Case 1"


def test_the_last_setup_and_workspace_are_remembered(user, window, page):
    user.type(page.frame.forms[""].fields["name"], "Frame B")
    window.turn_to(window.compare)
    window.close()
    again = user.launch()
    assert (again.bench.setup.name, again.tabs.currentIndex()) == ("Frame B", 4)


def test_every_workspace_fits_a_small_screen_in_either_theme(window):
    shades = []
    for theme in ("Light", "Dark"):
        apply_theme(theme)
        for at in range(window.tabs.count()):
            window.tabs.setCurrentIndex(at)
            assert window.grab().size().toTuple() == (1366, 700)
            assert window.stop_button.isVisible()
            least = window.minimumSizeHint()  # 1920 by 1080 at 150 %, less the bars
            assert (least.width() <= 1272, least.height() <= 630) == (True, True), least
        shades.append(window.test.live.plots.plots[0].canvas.backgroundBrush().color().lightness())
    assert shades[0] > 200 > 50 > shades[1]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2.5", [1, 2.5]),
        ("1,5; 2", [1.5, 2]),
        ("1,2,3", [1, 2, 3]),
        ("55,500 1e3", ["55,500", 1000]),
    ],
)
def test_lists_are_read_as_people_type_them(text, values):
    assert [parse_number(item) for item in split_list(text)] == values


def test_a_truss_passes_through_the_editor_and_runs(user, window, hurried):
    window.turn_to(window.setup)
    window.setup.open("truss")
    truss = window.bench.setup.truss
    user.type(window.setup.excitation.forms[""].fields["duration"], "2")
    user.type(window.setup.excitation.signal.fields["at"], "12,13")
    window.setup.check()
    setup = window.bench.setup
    assert (setup.truss, setup.duration, setup.excitation.at) == (truss, 2, (12, 13))
    window.turn_to(window.test)
    user.click(window.test.start_button)
    user.until(lambda: "assess a truss" in window.test.live.verdict.text())
    assert window.test.live.table.horizontalHeaderItem(2).text() == "k2"


def test_what_would_be_refused_is_said_in_the_editor_and_at_the_start(user, window, page):
    user.type(page.excitation.signal.fields["level"], "50")
    user.until(lambda: "No test can start. Excitation › Level:" in page.status.text())
    assert "ceiling of 5 V" in window.test.alerts.text.text()
    assert (window.test.start_button.isEnabled(), page.save_button.isEnabled()) == (False, True)
    user.type(page.excitation.signal.fields["level"], "3")
    user.until(lambda: "will be clipped" in page.status.text())
    assert window.test.start_button.isEnabled()


def test_unsaved_work_is_asked_about_saved_and_undone(user, window, page):
    bench, name = window.bench, page.frame.forms[""].fields["name"]
    bench.use(example_hardware().changed(operator="R", tracking={"baseline": "b.h5"}))
    user.type(name, "A/B")
    page.open("case2")  # at once, before the editor has looked at what was typed
    user.answer("Cancel")
    assert (bench.setup.name, bench.setup.operator, bool(bench.setup.ni)) == ("A/B", "R", True)
    assert bench.setup.tracking.baseline == "b.h5"

    user.will_choose(path := user.folder / "mine.toml")
    user.click(page.new_button)
    user.answer("Save")
    assert (bench.setup.name, load_setup(path).name) == ("New setup", "A/B")
    user.click(page.undo_button)
    assert (name.editor.text(), page.file.text()) == ("A/B", str(path))
    user.click(page.undo_button)
    assert page.file.text() == f"{path} (changes not saved)"
    user.click(page.redo_button)
    assert bench.lines("recent setups") == [str(path)]

    user.type(page.excitation.forms[""].fields["duration"], "x")
    window.close()
    user.answer("Cancel")
    user.click(page.undo_button)
    assert (window.isVisible(), bench.problem, bench.setup.name) == (True, "", "A/B")


def test_every_setting_of_the_rig_has_a_field_and_a_line_in_the_manual(window):
    manual = (ROOT / "docs" / "setups.md").read_text("utf-8")
    for table, kind in (("excitation", Excitation), ("safety", Safety), ("simulation", Simulation)):
        for key in kind.model_fields:
            assert any(section.title_of((table, key)) for section in window.setup.sections), key
            assert f"`{key}`" in manual


def test_the_wheel_changes_no_choice(window):
    for choice in window.findChildren(QComboBox):
        before, point = choice.currentIndex(), QPointF(5, 5)
        keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
        turn = QPoint(), QPoint(0, -120), *keys, Qt.ScrollPhase.NoScrollPhase, False
        QApplication.sendEvent(choice, QWheelEvent(point, point, *turn))
        assert choice.currentIndex() == before
