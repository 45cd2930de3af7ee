"""The errors that the kernel raises. Each of them is a ValueError."""


class InputError(ValueError):
    """An instance or a setting is not valid."""


class InfeasibleError(InputError):
    """No allocation meets the constraints."""


class LimitError(InputError):
    """The request is past a stated size limit."""
