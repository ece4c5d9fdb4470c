"""Huang, Yang and Zhou (2010): LSE, EKF, SNLSE and QSSE, with and without the input."""
