"""When each channel's samples were taken. `choosing` holds the one order of precedence.

`columns` finds a time column, by its heading (`names`) and its `values`, and `units` gives it a
unit. `fitting` lays an even clock through it, unless `uneven` shows that the samples are not even.
"""
