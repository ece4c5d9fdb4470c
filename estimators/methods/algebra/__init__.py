"""Compiled matrix algebra over preallocated arrays. It knows no structure and no method."""
