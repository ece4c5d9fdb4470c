"""Dialogs that ask for more than a file or a yes."""
