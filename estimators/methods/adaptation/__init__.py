"""The adaptation rule that all methods share, and the damage that its changes add up to."""
