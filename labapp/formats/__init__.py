"""Other programs' files. Every reader gives a `Sheet`, and `importing` makes a recording of it."""
