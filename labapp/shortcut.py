"""A shortcut on the desktop that opens the window of this installation."""

import os
import re
import shlex
import subprocess
import sys
from importlib import resources
from pathlib import Path

import platformdirs

from labapp.errors import LabError, cause
from labapp.files import drafted

ABOUT = "Structural damage tests"
_POWERSHELL = (
    "$ErrorActionPreference = 'Stop'; "
    "[IO.File]::WriteAllBytes($env:LABAPP_LINK, [byte[]]@()); "
    "$shell = New-Object -ComObject Shell.Application; "
    "$folder = $shell.NameSpace([IO.Path]::GetDirectoryName($env:LABAPP_LINK)); "
    "$link = $folder.ParseName([IO.Path]::GetFileName($env:LABAPP_LINK)).GetLink; "
    "$link.Path = $env:LABAPP_TARGET; $link.Arguments = $env:LABAPP_ARGUMENTS; "
    f"$link.SetIconLocation($env:LABAPP_ICON, 0); $link.Description = '{ABOUT}'; $link.Save()"
)
"""Paths reach it by the environment, so that nothing in them needs quoting. `WScript.Shell` would
fail on any letter outside the ANSI code page."""
_START = "from ui.app import main; main()"


def add_shortcut(folder: Path | None = None) -> Path:
    """Write the shortcut, by default on the user's desktop, and return its path."""
    folder = folder or platformdirs.user_desktop_path()
    if not folder.is_dir():
        raise LabError(f"There is no folder {folder} to put the shortcut in.")
    icon, python = Path(str(resources.files("resources") / "icon.svg")), Path(sys.executable)
    command = [str(python), "-P", "-c", _START]  # -P, for a folder "ui" may be where it starts
    if sys.platform == "win32":
        command[0] = str(python.with_name("pythonw.exe"))  # which opens no console
        return _windows_link(folder.absolute() / "labapp.lnk", command, icon.with_suffix(".ico"))
    if sys.platform == "darwin":
        path, lines = folder / "labapp.command", ["#!/bin/sh", f"exec {shlex.join(command)}"]
    else:
        path = folder / "labapp.desktop"
        lines = ["[Desktop Entry]", "Type=Application", "Name=labapp", f"Comment={ABOUT}"]
        lines += [f"Exec={' '.join(map(_quoted, command))} %f", f"Icon={icon}", "Terminal=false"]
    with drafted(path, replace=True) as draft:
        draft.write_text("\n".join([*lines, ""]), encoding="utf-8")
        draft.chmod(0o755)
    return path


def _quoted(argument: str) -> str:
    """By the Desktop Entry Specification, which unescapes twice."""
    escaped = re.sub(r'(["`$\\])', r"\\\1", argument)
    return '"' + escaped.replace("\\", "\\\\").replace("%", "%%") + '"'


def _windows_link(path: Path, command: list[str], icon: Path) -> Path:
    arguments = subprocess.list2cmdline(command[1:])
    values = {"LINK": path, "TARGET": command[0], "ARGUMENTS": arguments, "ICON": icon}
    try:
        subprocess.run(
            ["powershell", "-NoProfile", "-NonInteractive", "-Command", _POWERSHELL],
            env=os.environ | {f"LABAPP_{key}": str(value) for key, value in values.items()},
            capture_output=True,
            check=True,
            timeout=60,
        )
    except OSError as error:
        raise LabError(f"Cannot start PowerShell to write {path}: {cause(error)}.") from None
    except subprocess.SubprocessError:
        raise LabError(f"PowerShell could not write {path}.") from None
    return path
