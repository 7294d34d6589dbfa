"""The one exception that bad input raises."""


class InputError(ValueError):
    """A parameter, file or log cannot be used. The message names the cause."""
