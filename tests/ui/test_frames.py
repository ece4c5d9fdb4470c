"""Flexible beams, yielding storeys and further inputs in the window."""

import numpy as np

from tests.ui.conftest import BRIEF
from ui.live.view import LOOPS
from ui.sections.frame import FrameSection


def test_the_forms_take_the_frames_model(user, window):
    window.bench.use(BRIEF)
    window.turn_to(window.setup)
    form = window.setup.findChild(FrameSection).model
    assert not form.fields["coupling"].isVisible()
    form.fields["beams"].editor.setCurrentText("flexible")
    user.until(form.fields["coupling"].isVisible)
    user.type(form.fields["coupling"], "4, 3")
    user.type(form.fields["hysteretic"], "1")
    user.until(lambda: window.bench.setup.structure.hysteretic == (1,))
    assert window.bench.setup.structure.coupling == (4000, 3000)
    form.fields["beams"].editor.setCurrentText("rigid")
    user.until(lambda: window.bench.setup.structure.beams == "rigid")


def test_a_test_shows_each_storeys_loop_and_its_energy(user, window, hurried):
    window.bench.use(BRIEF.changed(tracking={"methods": ["aekf"]}))
    window.turn_to(window.test)
    user.click(window.test.start_button)
    monitor = window.test.live
    user.until(lambda: monitor.run)
    assert monitor.run.wait(120)  # so the tab is chosen while the window is still far behind
    assert not monitor.loops.plots, "nothing is drawn while they are hidden"
    tabs = [monitor.views.tabText(at) for at in range(monitor.views.count())]
    monitor.views.setCurrentIndex(tabs.index(LOOPS))
    user.until(lambda: any("J dissip" in p.title.text() for p in monitor.loops.plots.values()))
    drift, shear = monitor.loops.plots[2].item.items[0].getData()
    assert 50 < np.polyfit(drift, shear, 1)[0] < 61, "N/mm"


def test_the_survey_shows_the_calibrated_model(user, window, hurried):
    window.bench.use(BRIEF.changed(simulation={"beam_coupling": 0.08}))
    window.turn_to(page := window.check)
    user.click(page.survey_button)
    user.until(lambda: page.survey)
    assert "model" in page.message.text()
    responses = page.survey.calibration.responses()
    left = np.abs(responses.measured - responses.modelled)
    assert np.median(left / np.abs(responses.measured)) < 0.1
