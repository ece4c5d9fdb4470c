"""What Windows needs, against mocks of it."""

import ctypes
import errno
import io
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from drivers.ni.timer import prompt_turns
from labapp import files, open_recording
from labapp.control.quitting import on_quit_signals
from labapp.sessions import store
from tests.conftest import run_to_end
from tests.labapp.test_controller import BRIEF


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(ctypes, "windll", dlls := MagicMock(), raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    monkeypatch.setattr(sys, "platform", "win32")
    return dlls


def test_the_timer_is_fine_even_behind_another_window_and_is_then_given_back(windows):
    states = []
    windows.kernel32.SetProcessInformation = lambda _, kind, state, size: states.append(
        (kind, *state._obj)
    )
    with prompt_turns():
        windows.winmm.timeBeginPeriod.assert_called_once_with(1)
        windows.winmm.timeEndPeriod.assert_not_called()
        assert states == [(4, 1, 5, 0)]
    windows.winmm.timeEndPeriod.assert_called_once_with(1)
    assert states[1:] == [(4, 1, 0, 0)]


def test_a_click_in_the_console_cannot_swallow_ctrl_c(windows):
    def get_mode(_, mode):
        mode._obj.value = 0x1F7
        return True

    modes, kernel32 = [], windows.kernel32
    kernel32.GetStdHandle.return_value, kernel32.GetConsoleMode = 8, get_mode
    kernel32.SetConsoleMode = lambda _, mode: modes.append(mode)
    with on_quit_signals(print):
        assert modes == [0x1B7]
    assert modes == [0x1B7, 0x1F7]


def held(action, times):
    """As while a virus scanner has the file."""
    refusals = [PermissionError(errno.EACCES, "In use")] * times

    def attempt(*arguments):
        if refusals:
            raise refusals.pop()
        return action(*arguments)

    return attempt


@pytest.mark.parametrize("times", [3, 99])
def test_a_file_that_a_scanner_holds_is_waited_for(tmp_path, monkeypatch, times):
    monkeypatch.setattr(files, "WAITS", [0.001] * len(files.WAITS))
    monkeypatch.setattr(
        store, "io", SimpleNamespace(FileIO=held(io.FileIO, times), BytesIO=io.BytesIO)
    )
    monkeypatch.setattr(Path, "replace", held(Path.replace, 3))
    controller = run_to_end(BRIEF.changed(duration=1), tmp_path / "t.h5", fast=True)
    if times == 3:
        assert open_recording(controller.path).length == 200
        assert controller.path.stat().st_size < 200_000
    else:
        assert controller.reason.endswith("In use. Choose another folder.")
        assert not list(tmp_path.iterdir())


def test_sessions_stay_out_of_onedrive_unless_they_are_there_already(tmp_path, monkeypatch):
    documents = tmp_path / "OneDrive - Lab" / "Documents"
    monkeypatch.setattr(files.platformdirs, "user_documents_path", lambda: documents)
    assert files.default_folder() == Path.home() / "labapp sessions"
    (documents / "labapp sessions").mkdir(parents=True)
    assert files.default_folder() == documents / "labapp sessions"
