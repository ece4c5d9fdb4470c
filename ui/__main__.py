"""``python -m ui`` is the ``labapp-gui`` command."""

from ui.app import main

main()
