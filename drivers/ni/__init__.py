"""A rig on NI-DAQmx hardware. None of it has run on a real device; see `docs/hardware.md`."""
