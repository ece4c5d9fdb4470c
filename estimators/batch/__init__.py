"""One fit to all the samples of a stretch in which the frame does not change."""
