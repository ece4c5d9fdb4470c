"""Methods in a child process, for a long recording. Threads would queue for the GIL."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from typing import IO

from drivers.rig import Floats
from estimators.methods.cues import Cues
from labapp.results.follower import Follower, Progress
from labapp.setups.setup import Setup
from labapp.tracking.processes import launch


class HelperLostError(RuntimeError):
    """The child process has ended."""

    def __init__(self) -> None:
        super().__init__("its process ended unexpectedly")


class Helper:
    """A child that keeps a `Follower` for each method that it is asked about, from any thread."""

    def __init__(self, child: subprocess.Popen[bytes], setup: Setup) -> None:
        assert child.stdin
        self._child, self._requests, self._setup = child, child.stdin, setup
        self._sending, self._awaited = threading.Lock(), deque[Future[Progress]]()
        self._introduced = False
        threading.Thread(target=self._receive, name="helper", daemon=True).start()

    @classmethod
    def start(cls, setup: Setup) -> "Helper | None":
        """None if no process can be started."""
        child = launch(__name__)
        return cls(child, setup) if child else None

    def follow(self, method: str, block: Floats, cues: Cues) -> Progress:
        """As calling that method's `Follower`."""
        answer = Future[Progress]()
        with self._sending:
            request = None if self._introduced else self._setup, method, block, cues
            self._introduced = True
            self._awaited.append(answer)
            try:
                _send(self._requests, request)
            except (OSError, ValueError):
                raise HelperLostError from None
        return answer.result()

    def close(self) -> None:
        """End the child, whatever it is doing."""
        self._child.kill()

    def _receive(self) -> None:
        assert self._child.stdout
        with suppress(Exception), self._child.stdout as answers:
            while True:
                answer, awaited = pickle.load(answers), self._awaited.popleft()
                if isinstance(answer, Exception):
                    awaited.set_exception(answer)
                else:
                    awaited.set_result(answer)
        self.close()
        self._child.wait()
        with self._sending, suppress(OSError):
            self._requests.close()
        while self._awaited:
            self._awaited.popleft().set_exception(HelperLostError())


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def _serve(requests: IO[bytes], pipe: IO[bytes]) -> None:
    """Answer in order. A thread does the sending, so that the work never waits for the parent."""
    answers, followers = queue.SimpleQueue[Progress | Exception](), dict[str, Follower]()

    def deliver() -> None:
        try:
            while True:
                _send(pipe, answers.get())
        finally:
            os._exit(1)

    threading.Thread(target=deliver, daemon=True).start()
    setup = None
    with suppress(EOFError):
        while True:
            given, method, block, cues = pickle.load(requests)
            setup = setup or given
            try:
                if method not in followers:
                    followers[method] = Follower(setup, method)
                answers.put(followers[method](block, cues))
            except Exception as error:
                answers.put(RuntimeError(str(error) or type(error).__name__))


if __name__ == "__main__":
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    _serve(sys.stdin.buffer, output)
