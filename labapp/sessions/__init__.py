"""Sessions: one HDF5 file a test. `docs/formats.md` gives the layout."""
