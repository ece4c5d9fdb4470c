"""Huang, Yang and Zhou (2010): LSE, EKF, SNLSE and QSSE, with a known or an unknown input."""
