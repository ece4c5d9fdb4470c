"""Long work in the background, with a progress bar and a way out."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any, TypeVar

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QProgressBar, QWidget

from labapp.errors import LabError
from ui.widgets import button, label, row, tell

T = TypeVar("T")
Report = Callable[[float], None]
"""Takes the share of the work that is done, and raises if the work is cancelled."""


class _Job:
    def __init__(self, work: Callable[[Report], Any], then: Callable[[Any], object]) -> None:
        self.then, self.share, self.cancelled = then, 0.0, False
        self.result: Future[Any] = Future()
        self.thread = threading.Thread(target=self._run, args=[work], name="job", daemon=True)
        self.thread.start()

    def _report(self, share: float) -> None:
        self.share = share
        if self.cancelled:
            raise CancelledError

    def _run(self, work: Callable[[Report], Any]) -> None:
        try:
            self.result.set_result(work(self._report))
        except Exception as error:
            self.result.set_exception(error)


class JobBar(QWidget):
    """Runs one job at a time, and shows only while it does. A new job cancels the last."""

    changed = Signal()

    def __init__(self, *, cancellable: bool = True) -> None:
        super().__init__()
        self._job: _Job | None = None
        self._text, self._bar = label(), QProgressBar()
        self._bar.setFixedWidth(150)
        self.cancel_button = button("Cancel", self.cancel)
        self.setLayout(row(self._text, self._bar, self.cancel_button))
        self.cancel_button.setVisible(cancellable)
        self._timer = QTimer(self, interval=50)
        self._timer.timeout.connect(self._poll)
        self.hide()

    @property
    def busy(self) -> bool:
        """Whether a job has yet to end."""
        return self._job is not None

    def run(self, text: str, work: Callable[[Report], T], then: Callable[[T], object]) -> None:
        """Do `work` in a thread, which must touch no widget, and `then` in the window's."""
        self.cancel()
        self._job = _Job(work, then)
        self._text.setText(text)
        self._bar.setRange(0, 0)
        self._timer.start()
        self.show()
        self.changed.emit()

    def cancel(self, patience: float = 0.0) -> None:
        """Ask the job to end, and wait so many seconds for it. Its result is dropped."""
        if self._job:
            self._job.cancelled = True
            self._job.thread.join(patience)

    def _poll(self) -> None:
        if not (job := self._job):
            return
        if job.share:
            self._bar.setRange(0, 100)
            self._bar.setValue(round(100 * job.share))
        if not job.result.done():
            return
        self._job = None
        self._timer.stop()
        self.hide()
        try:
            result = job.result.result()
            if not job.cancelled:
                job.then(result)
        except CancelledError:
            pass
        except LabError as error:
            tell(self.window(), str(error))
        finally:
            self.changed.emit()
