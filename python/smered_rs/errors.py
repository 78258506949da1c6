"""The exceptions and the warning that the package raises."""


class SmeredError(Exception):
    """The base of every error raised by this package."""


class InputError(SmeredError, ValueError):
    """A file, a table or an argument cannot be used. The message names the cause."""


class SmeredWarning(UserWarning):
    """The run went on, but its result needs a second look."""


class EmptyError(InputError):
    """A source holds nothing at all. That is an error for `link`, and a quiet night for `add`."""
