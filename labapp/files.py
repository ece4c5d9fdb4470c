"""Writing a file so that a failure or a kill never leaves half of one."""

import os
import re
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import TypeVar

import platformdirs

from labapp.errors import LabError, cause

T = TypeVar("T")

WAITS = 0.02, 0.05, 0.1, 0.2, 0.4, 0.8
"""Seconds between the tries at a file that is in use."""
_HDF5 = b"\x89HDF\r\n\x1a\n"


def patiently(action: Callable[[], T]) -> T:
    """Do something to a file that a virus scanner or a cloud folder may be holding for a moment."""
    for seconds in WAITS:
        with suppress(PermissionError):
            return action()
        time.sleep(seconds)
    return action()


def default_folder() -> Path:
    """For sessions: in Documents, unless OneDrive has taken that over and none are there yet."""
    usual = platformdirs.user_documents_path() / "labapp sessions"
    synchronised = any(part.casefold().startswith("onedrive") for part in usual.parts)
    return Path.home() / usual.name if synchronised and not usual.is_dir() else usual


def is_hdf5(path: Path) -> bool:
    """Whether the file starts as a session does. MATLAB's own HDF5 files do not."""
    try:
        with path.open("rb") as file:
            return file.read(len(_HDF5)) == _HDF5
    except OSError:
        return False


def refuse_existing(path: Path) -> None:
    """Raise `LabError` if something is at the path."""
    if os.path.lexists(path):
        raise LabError(f"{path} already exists, and is never overwritten. Choose another name.")


def file_stem(name: str) -> str:
    """A name as part of a file's."""
    return re.sub(r"\W+", "-", name).strip("-")[:60].lower()


def fresh_session_path(folder: Path, name: str) -> Path:
    """A path that is not taken, from the setup's name and the time."""
    stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_{file_stem(name)}"
    paths = (folder / f"{stem.rstrip('_')}{f'_{n}' * (n > 1)}.h5" for n in count(1))
    return next(path for path in paths if not os.path.lexists(path))


def refuse_input(path: Path, *inputs: Path | str | None) -> None:
    """Raise `LabError` if writing to the path would destroy one of these files, or a session.

    A folder stands for the files in it.
    """
    used = (Path(one) for one in inputs if one and Path(one).exists())
    same = (one.samefile(path.parent if one.is_dir() else path) for one in used)
    if path.is_file() and (is_hdf5(path) or any(same)):
        raise LabError(f"{path} is a recording or its setup, and is never overwritten.")


@contextmanager
def drafted(path: Path, *, replace: bool) -> Iterator[Path]:
    """A file to write beside `path`, which takes that name once it is whole."""
    draft = path.parent / f".{uuid.uuid4().hex[:8]}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if replace:
            patiently(lambda: draft.replace(path))
        else:
            _claim(draft, path)
    except OSError as error:
        raise LabError(f"Cannot write {path}: {cause(error)}.") from None
    finally:
        with suppress(OSError):
            patiently(draft.unlink)


def _claim(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)  # unlike a rename, this fails everywhere if the name is taken
    except OSError:
        refuse_existing(path)
        patiently(lambda: draft.rename(path))  # a file system without links
