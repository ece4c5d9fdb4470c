"""The setup editor offers the connected devices' channels, and the settings for NI hardware."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QToolButton

from labapp import load_setup
from labapp.setups.files import example_hardware
from tests.drivers.c_library import install
from tests.drivers.stand_in import StandIn


@pytest.fixture
def daq(monkeypatch):
    install(daq := StandIn(example_hardware()), monkeypatch.setattr)
    return daq


@pytest.fixture
def page(user, daq):
    window = user.launch()
    window.bench.use(example_hardware())
    window.turn_to(window.setup)
    return window.setup


def open_list(user, field):
    user.until(lambda: field.findChild(QToolButton))
    user.click(field.findChild(QToolButton))
    menu = field.findChild(QMenu)
    user.until(lambda: len(menu.actions()) > 1)
    return menu, {each.text(): each for each in menu.actions() if not each.isSeparator()}


def choose(user, field, text):
    menu, entries = open_list(user, field)
    place = menu.actionGeometry(entries[text]).center()
    user.qtbot.mouseClick(menu, Qt.MouseButton.LeftButton, pos=place)
    return list(entries)


def test_the_devices_are_listed(user, page):
    page.index.setCurrentRow(page.sections.index(page.rig))
    user.click(page.rig.devices.list_button)
    user.until(lambda: "cDAQ1Mod3: NI 9263" in page.rig.devices.listing.text())


def test_choosing_hardware_asks_for_its_output(user, page):
    user.window.bench.use(load_setup("case1"))
    page.index.setCurrentRow(page.sections.index(page.rig))
    page.rig.kind.setCurrentText("NI hardware")
    user.until(lambda: page.rig.forms["ni"].remarks["output"].text() == "It is missing.")


def test_the_output_is_chosen_from_a_list_and_the_watchdog_switched_off(user, page):
    page.index.setCurrentRow(page.sections.index(page.rig))
    fields, bench = page.rig.forms["ni"].fields, user.window.bench
    offered = choose(user, fields["output"], "cDAQ1Mod3/ao2")
    assert offered == [*(f"cDAQ1Mod3/ao{number}" for number in range(4)), "Look again"]
    fields["watchdog"].editor.click()
    user.until(lambda: not bench.setup.ni.watchdog)
    assert bench.setup.ni.output == "cDAQ1Mod3/ao2"


def test_a_row_that_is_added_gets_the_list_too(user, page):
    page.index.setCurrentRow(page.sections.index(page.channels))
    user.click(page.channels.channels.add_button)
    fields = page.channels.channels.rows[-1]
    assert len(choose(user, fields["input"], "cDAQ1Mod2/ai3")) == 9
    assert (fields["input"].value(), fields["terminal"].isVisible()) == ("cDAQ1Mod2/ai3", True)


def test_choosing_a_line_adds_it_or_takes_it_away(user, page):
    page.index.setCurrentRow(page.sections.index(page.valves))
    field, line = page.valves.forms["elements"].rows[0]["lines"], "cDAQ1Mod4/port0/line{}".format
    choose(user, field, line(5))
    choose(user, field, line(0))
    user.until(lambda: user.window.bench.setup.elements[0].lines == (line(1), line(5)))


def test_an_empty_list_says_so_until_a_device_is_plugged_in(user, page, daq):
    page.index.setCurrentRow(page.sections.index(page.rig))
    field, devices, daq.devices = page.rig.forms["ni"].fields["output"], daq.devices, {}
    menu, entries = open_list(user, field)
    assert list(entries) == ["No device has analogue outputs", "Look again"]
    daq.devices = devices
    entries["Look again"].trigger()
    user.until(lambda: len(menu.actions()) == 6)
    menu.close()
