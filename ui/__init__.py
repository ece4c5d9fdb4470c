"""The window. It shows state and sends commands; whatever it can do, `labapp` can do without it."""
