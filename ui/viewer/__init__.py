"""The viewer of signals and spectra, for live tests, replays and surveys."""
