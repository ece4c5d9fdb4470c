"""What is done away from the rig: replay, comparison, assessment and quick simulation."""
