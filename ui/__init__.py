"""The window. It shows state and sends commands; whatever it can do, `labapp` can do without it."""

WITHOUT_WINDOW = "To run a test without the window, use `labapp run case3`."
