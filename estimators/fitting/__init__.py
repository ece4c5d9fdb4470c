"""Fits the model to a stretch of samples in which the frame does not change."""
