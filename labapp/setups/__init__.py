"""Setups: everything about a test that is decided before it starts."""
