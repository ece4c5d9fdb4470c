"""Notices a change in the frame, explains it, and words it."""
