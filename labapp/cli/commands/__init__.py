"""One file a command. Its docstring is the help, and its `command` does the work."""
