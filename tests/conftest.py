import gc
import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from hypothesis import settings

from labapp.tracking.processes import set_library_defaults

os.environ["QT_QPA_PLATFORM"] = "offscreen"
set_library_defaults()
gc.set_threshold(100_000)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
LABAPP = [sys.executable, "-m", "labapp"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}


try:
    import PySide6.QtWidgets  # noqa: F401
except ImportError as error:
    collect_ignore = ["ui"]
    warnings.warn(f"The window is not tested, because Qt cannot be loaded: {error}", stacklevel=1)
else:
    pytest_plugins = ["pytestqt.plugin"]


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config):
    """The whole suite runs on several cores. Chosen tests run in this process."""
    whole = config.args_source == config.ArgsSource.TESTPATHS and not config.option.keyword
    main = config.pluginmanager.hasplugin("xdist") and "PYTEST_XDIST_WORKER" not in os.environ
    if whole and main and config.option.numprocesses is None:
        workers = min((os.cpu_count() or 1) + 1, 4)  # some tests wait for the clock
        config.option.numprocesses, config.option.dist = workers, "loadfile"
        if not config.option.collectonly:
            compile_the_eight()  # once, and not in every worker
    return (yield)


def compile_the_eight():
    from estimators.methods.registry import DEFAULT_METHODS
    from labapp.tracking.compiling import compile_methods

    compile_methods(DEFAULT_METHODS)


@pytest.fixture(scope="module", autouse=True)
def _quick_collections():
    """What Numba has left from earlier tests would make every collection take a second."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def compiled():
    compile_the_eight()


@pytest.fixture(scope="session")
def shared():
    """Other people's measurements, which are not part of the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data in ../shared/data are not here")
    return folder


def run_to_end(setup, path, **options):
    from labapp.control.controller import Controller

    controller = Controller(setup, path, **{"fast": True} | options)
    controller.start()
    assert controller.wait(120)
    return controller


@pytest.fixture(scope="session")
def session(tmp_path_factory, compiled):
    """A short simulated test, in which storey 1 loses 9.8 % at 8 s. Do not change the file."""
    from labapp import load_setup

    element = {"storey": 1, "pressure": 0.4, "opens_at": 8}
    setup = load_setup("case1").changed(duration=14, elements=[element])
    return run_to_end(setup, tmp_path_factory.mktemp("session") / "short.h5").path


@pytest.fixture
def labapp(capsys, monkeypatch):
    """Runs the command line in this process, and gives its status, output and errors."""
    from labapp.cli.app import main

    def run(*arguments):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["labapp", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        code = ended.value.code
        status, message = (1, code) if isinstance(code, str) else (code or 0, "")
        return subprocess.CompletedProcess(arguments, status, out, err + message)

    return run
