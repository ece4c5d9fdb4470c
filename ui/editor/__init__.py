"""Forms for a setup, made from the declarations in `labapp.setups`."""
