"""The errors that bad input raises."""


class MottleError(Exception):
    """Base of every error that bad input raises. Its message is one line, fit to show to a user."""


class FormatError(MottleError):
    """The data is truncated, damaged, foreign, or from a later version of the format."""
