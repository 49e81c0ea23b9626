"""The one error that users should meet."""


class InputError(ValueError):
    """Something is wrong with the input. The message names the cause and the remedy."""
