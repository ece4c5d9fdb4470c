"""Other programs' files, from their bytes to a recording.

1. A reader (`readers`) gives a `Sheet` of columns, each with what the file states about it.
2. `matching` finds each channel's column, `timing` its clock and `scaling` its unit.
3. `aligning` brings the channels to one time axis, and `understood` shows what was done.

`importing` is the way in, and `exporting` the way out.
"""
