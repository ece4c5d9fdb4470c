"""``python -m labapp`` is the ``labapp`` command."""

from labapp.cli.app import main

main()
