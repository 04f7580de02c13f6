"""The one exception that reaches the user as a line of text."""


class CellwiseError(Exception):
    """A failure that the user can mend. The message names the cause and the mend."""
