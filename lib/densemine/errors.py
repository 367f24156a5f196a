"""The one error that callers are expected to catch."""


class InputError(ValueError):
    """Bad input or options. The message names the cause and the way out; a job prints it and exits with 2."""
