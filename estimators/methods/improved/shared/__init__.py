"""The steps that the improved forms of several papers have in common."""
