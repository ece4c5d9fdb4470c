"""Tries what we believe of NI's driver and devices on the real ones."""
