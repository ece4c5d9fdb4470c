"""The version, which sessions and reports are stamped with."""

__version__ = "0.3.0"
