"""The Setup's Methods page."""

import pytest

from estimators.methods.registry import DEFAULT_METHODS
from labapp import load_setup

PUBLISHED = tuple(f"{name}-paper" for name in DEFAULT_METHODS)


@pytest.fixture
def section(window):
    window.turn_to(window.setup)
    window.setup.index.setCurrentRow(window.setup.sections.index(window.setup.methods))
    return window.setup.methods


def test_the_form_is_one_choice_and_its_settings_reach_the_setup(user, window, section):
    choice, editor, bench = section.choice, section.published, window.bench
    assert sum(box.isVisible() for box in choice.boxes.values()) == 8
    assert not editor.isVisible()
    for form, methods in (("Both", DEFAULT_METHODS + PUBLISHED), ("As published", PUBLISHED)):
        choice.form.setCurrentText(form)
        user.until(lambda methods=methods: bench.setup.methods == methods)
    editor.form.fields["adaptive"].editor.click()
    editor.method.setCurrentText("AQSSE (paper)")
    stiffness = editor.form.fields["stiffness"]
    assert stiffness.editor.placeholderText() == "10000"
    assert not editor.form.fields["q_stiffness"].isVisible()
    user.type(stiffness, "-4")
    user.until(lambda: "greater than 0" in editor.form.remarks["stiffness"].text())
    user.type(stiffness, "40000")
    user.until(lambda: bench.setup.tracking.settings("aqsse-paper").stiffness == (40000,))
    assert bench.setup.tracking.settings("aqsse-paper").adaptive is False
    assert bench.setup.tracking.settings("aekf-paper").stiffness is None
    user.click(editor.reset)
    user.until(lambda: bench.setup.tracking.published == ())


def test_a_file_s_mix_of_forms_is_kept(window, section):
    table = {"method": "otske-paper", "q_stiffness": [1.0, 2.0, 3.0]}
    tracking = {"methods": ["otske-paper", "aekf"], "published": [table]}
    window.bench.use(setup := load_setup("case1").changed(tracking=tracking))
    window.setup.check()
    assert window.bench.setup.tracking == setup.tracking
    assert section.choice.form.currentText() == "Both"
    assert section.choice.boxes["otske"].isVisible()
