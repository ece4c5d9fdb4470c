"""Child processes: those that compile the kernels, and those that run a long recording."""

import os
import threading
import time
from pathlib import Path

import numba
import pytest
from numpy.testing import assert_array_equal

from estimators import cache
from estimators.jit import kernel
from estimators.methods.adaptation import watch
from labapp.control.controller import Controller
from labapp.offline import replay
from labapp.tracking import compiling
from labapp.tracking.analysis import COMPILING
from labapp.tracking.helper import Helper, HelperLostError
from labapp.tracking.processes import launch
from tests.scenarios import case, record


@pytest.fixture
def always_long(monkeypatch):
    monkeypatch.setattr(replay, "LONG", 0)
    monkeypatch.setattr(replay, "cores", lambda: 2)


def test_methods_in_child_processes_give_the_same_numbers(compiled, request):
    test, methods = record(case(1, 0, duration=28)), ["alse", "aekf"]
    here = test.compare(methods)
    request.getfixturevalue("always_long")
    there = test.compare(methods)
    assert here.verdict == there.verdict
    assert [finding.storey for finding in there.damage] == [1]
    for name in methods:
        assert_array_equal(here.methods[name].stiffness, there.methods[name].stiffness)


def test_a_helper_that_ends_leaves_nobody_waiting():
    test = record(case(1, 0, duration=6, elements=[]))
    helper = Helper.start(test.setup)
    helper.close()
    for _ in range(2):
        with pytest.raises(HelperLostError):
            helper.follow("aekf", test.samples, [])


def test_a_simulated_rig_shakes_while_a_method_is_compiled(compiled, monkeypatch, tmp_path):
    done = threading.Event()
    monkeypatch.setitem(compiling._compiled, "estimators.methods.improved.huang.ekf", done)
    setup = case(1, 0, duration=6, elements=[]).changed(tracking={"methods": ["aekf"]})
    controller = Controller(setup, tmp_path / "early.h5", fast=True)
    controller.start()
    try:
        deadline = time.monotonic() + 60
        while controller.position < controller.length and time.monotonic() < deadline:
            time.sleep(0.05)
        assert controller.position >= controller.length
        assert controller.analysis.states["aekf"].samples == 0
        assert controller.analysis.remarks() == [COMPILING]
        assert controller.analysis.sentences() == ["No verdict: the analysis has not begun yet."]
    finally:
        done.set()
    assert controller.wait(60)
    assert controller.analysis.states["aekf"].samples == controller.position
    assert controller.analysis.sentences()[0].startswith("No loss above")


def test_a_scripts_children_get_one_blas_thread_unless_it_chose_more(monkeypatch, tmp_path):
    (tmp_path / "threads.py").write_text("import os; print(os.environ['OPENBLAS_NUM_THREADS'])")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    assert int(launch("threads").communicate()[0]) == 1
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "3")
    assert int(launch("threads").communicate()[0]) == 3


def test_hardware_waits_for_the_compiler(compiled, monkeypatch, tmp_path):
    done = threading.Event()
    monkeypatch.setitem(compiling._compiled, "estimators.methods.improved.huang.ekf", done)
    setup = case(1, 0, duration=6, elements=[]).changed(tracking={"methods": ["aekf"]})
    controller = Controller(setup, tmp_path / "late.h5", fast=True)
    controller.hardware = True
    controller.start()
    try:
        assert not controller.wait(0.5)
        assert controller.phase == "preparing"
    finally:
        done.set()
    assert controller.wait(60)
    assert controller.position >= controller.length


def test_a_kernel_is_kept_in_its_own_folder_wherever_numba_keeps_others(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    kept_in = kernel(watch.show.py_func).stats.cache_path
    assert Path(kept_in) == cache.folder(watch.__name__)
    assert not any(tmp_path.iterdir())


def test_new_kernels_clear_out_only_those_that_are_long_unused(tmp_path):
    old, used, recent = (tmp_path / f"kernels-{digit * 12}" for digit in "012")
    foreign, long_ago = tmp_path / "kernels-of-mine", time.time() - 31 * 24 * 3600
    for place in (old, used, recent, foreign):
        (place / "inside").mkdir(parents=True)
    for place in (old, used, foreign):
        os.utime(place, (long_ago, long_ago))
    assert cache.claim(used)
    assert old.exists()
    assert cache.claim(new := tmp_path / f"kernels-{'a' * 12}")
    assert set(tmp_path.iterdir()) == {used, recent, foreign, new}
