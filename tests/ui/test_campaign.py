"""Campaigns and levels in N or g, in the window."""

import numpy as np
from PySide6.QtWidgets import QScrollArea

from labapp import load_setup
from tests.ui.conftest import BRIEF
from tests.ui.test_offline import drop
from tests.ui.test_testing import lamps

STAGES = [{"name": "Sound", "pause": True}, {"name": "<b>Hit", "elements": [1], "opens_at": [2]}]
CAMPAIGN = BRIEF.changed(duration=10, stages=STAGES, tracking={"methods": ["aekf"]})


def turn_to_tab(monitor, text):
    tabs = [monitor.views.tabText(at) for at in range(monitor.views.count())]
    assert monitor.views.isTabVisible(tabs.index(text))
    monitor.views.setCurrentIndex(tabs.index(text))


def queue(user):
    user.click(user.window.test.series_button)
    dialog = user.dialog()
    summary = dialog.summary.text()
    user.click(dialog.ok)
    user.click(user.window.test.start_button)
    return summary


def test_a_campaign_pauses_goes_on_after_a_restart_and_is_shown(user, window, hurried):
    window.bench.use(CAMPAIGN)
    assert "2 of 2 stages" in queue(user)
    user.until(lambda: "Stage 1 is done" in window.test.alerts.text.text())
    window.quit("the night")

    page = (window := user.launch()).test
    user.until(lambda: window.bench.compiled)
    window.bench.use(CAMPAIGN)
    assert "1 of 2 stages" in queue(user)
    user.until(page.report_button.isVisible)
    assert page.baseline.text() == "Baseline: stage 1"
    turn_to_tab(page.live, "Campaign")
    table = page.live.campaign.table
    cells = [[table.item(row, column).text() for column in (0, 2, 3)] for row in (0, 1)]
    assert [row[:2] for row in cells] == [["1. Sound", "0.0"], ["2. <b>Hit", "0.0"]]
    assert 14 < float(cells[1][2]) < 18
    before = page.live.drawing.grab().toImage()
    user.until(lambda: page.live.drawing.grab().toImage() != before)  # the mode swings

    drop(window, *sorted(user.folder.glob("*/*.h5")))
    user.click(window.compare.stages_button)
    dialog = user.dialog()
    user.until(lambda: dialog.view.table.rowCount() == 2)
    assert "Loss storey 2" in user.export(dialog, "Table", "stages.csv").read_text("utf-8-sig")


def test_the_dialog_shows_the_most_that_the_shaker_must_give(user, window):
    window.bench.use(load_setup("campaign"))
    user.click(window.test.series_button)
    assert "acceleration 0.3" in user.dialog().summary.text()


def test_a_record_is_shown_over_its_target(user, window, hurried):
    played = {"kind": "record", "file": "synthetic-earthquake", "level": 0.1}
    window.bench.use(
        load_setup("campaign").changed(stages=[], excitation=played, tracking={"methods": []})
    )
    user.click(window.test.start_button)
    user.until(lambda: "COMPLETED" in lamps(window))
    turn_to_tab(monitor := window.test.live, "Target")
    user.until(lambda: "response spectrum is within" in monitor.target.about.text())
    target, achieved = (spectrum.getData()[1] for _, spectrum in monitor.target._curves)
    assert np.median(np.abs(achieved / target - 1)) < 0.05


def test_a_mishap_aborts_and_every_plot_stays_in_sight(user, window, hurried):
    frame = {"masses": [25] * 4, "stiffness": [55_000] * 4}
    window.bench.use(
        BRIEF.model_validate(
            {
                "structure": frame,
                "excitation": {"at": 4, "level": 20, "unit": "N"},
                "mishaps": [{"kind": "amplifier", "at": 14, "size": 6}],
                "tracking": {"methods": ["aekf"]},
            }
        )
    )
    user.click(window.test.start_button)
    user.until(lambda: "ABORTED" in lamps(window))
    user.until(lambda: "above what was asked" in window.test.live.verdict.text())
    plots = window.test.live.plots
    areas = [*plots.findChildren(QScrollArea), *[plots] * isinstance(plots, QScrollArea)]
    user.until(lambda: areas and not any(each.verticalScrollBar().maximum() for each in areas))
