"""Measured with the program's own defaults, so that no peer is charged for idle BLAS threads."""

from labapp.tracking.processes import set_library_defaults

set_library_defaults()
