"""Presets, templates and the icon: data, read with `importlib.resources`."""
