"""The answer "no", as opposed to bad input."""

from pidspace.errors import InputError


class NoGains(InputError):
    """The question is sound, but no gains answer it."""
