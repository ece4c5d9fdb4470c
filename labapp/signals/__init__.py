"""The recorded signals themselves, whatever their length: traces, statistics and spectra."""
