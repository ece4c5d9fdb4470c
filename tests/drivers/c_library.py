"""Stands where NI-DAQmx's C library does, so the real `nidaqmx` package runs unchanged above it."""

import ctypes

import numpy as np
from nidaqmx import _lib


class StatusError(Exception):
    """A negative status code."""

    def __init__(self, code):
        self.code = code


class Function:
    """Checks its arguments against the package's `argtypes`, as ctypes does, and gives a status."""

    argtypes = None

    def __init__(self, name, device):
        self._name, self._body, self._device = name, getattr(device, name), device

    def __call__(self, *arguments):
        for kind, argument in zip(self.argtypes, arguments, strict=False):
            try:
                kind.from_param(argument)
            except TypeError as error:
                raise ctypes.ArgumentError(error) from None
        try:
            self._device.before_call(self._name)
            return self._body(*arguments) or 0
        except StatusError as error:
            self._device.failed(error.code)
            return error.code


class Library:
    """`DAQmxCreateTask` is the device's method `CreateTask`."""

    def __init__(self, device):
        self._device = device

    def __getattr__(self, name):
        function = Function(name.removeprefix("DAQmx"), self._device)
        setattr(self, name, function)
        return function


def install(device, patch=setattr):
    importer = _lib.DaqFunctionImporter(Library(device))
    for name, value in {"_windll": importer, "_cdll": importer, "_encoding": "utf-8"}.items():
        patch(_lib.lib_importer, name, value)


def give(value, target, size=None):
    """Hand back an attribute. Text and arrays are first asked for with a size of 0."""
    if value is None:
        raise StatusError(-200452)
    if size is None:
        target._obj.value = value
        return 0
    data = value.encode() + b"\0" if isinstance(value, str) else np.array(value, float).tobytes()
    if not size:
        return len(data) if isinstance(value, str) else len(value)
    ctypes.memmove(target, data, len(data))
    return 0
