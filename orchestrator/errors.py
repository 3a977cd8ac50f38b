"""Errors that end a command with one message and no traceback."""


class UserError(Exception):
    """A mistake in what the user gave. The message names the file, the place and the mend."""

    exit_status = 2


class ServiceError(UserError):
    """A service failed for good, through no mistake of the user's."""

    exit_status = 1
