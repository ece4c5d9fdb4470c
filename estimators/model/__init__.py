"""Structures, sensors, and the equation of motion."""
