"""The one error that users are meant to see."""


class LabError(Exception):
    """Something the user can put right. The message names the cause, and needs no traceback."""


def cause(error: OSError) -> str:
    """The system's reason for a failed file operation, without its number or the path."""
    return (error.strerror or str(error)).rstrip(".")
