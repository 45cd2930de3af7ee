"""The errors that the kernel raises. Each of them is a ValueError."""


class InputError(ValueError):
    """An instance or a setting is not valid.

    The message says which value is wrong, and counts the nodes from 0. This error is a
    `ValueError`. Catching it also catches its two special cases, `InfeasibleError` and
    `LimitError`.

    Examples
    --------
    >>> from djsc_kernel import InputError, Instance
    >>> try:
    ...     Instance([1e9, -1.0], 1e-3, 1e-5, 1e7)
    ... except InputError as error:
    ...     print(error)
    node 1: tau must be finite and not negative, not -1.0
    """


class InfeasibleError(InputError):
    """No allocation meets all the bounds and floors of the nodes.

    In a Monte Carlo study, such an instance is an outage. The error usually comes from `Instance`,
    before any solver runs. `solve_many` does not raise it, but gives the status "infeasible".

    Examples
    --------
    Two nodes cannot both get 6 MHz of a band of 10 MHz.

    >>> from djsc_kernel import InfeasibleError, Instance
    >>> try:
    ...     Instance([1e9, 3e8], 1e-3, 1e-5, 1e7, min_hz=6e6)
    ... except InfeasibleError:
    ...     print("outage")
    outage
    """


class LimitError(InputError):
    """The request is too large, or one of its numbers is outside the supported range.

    The message names the limit. For example, an instance may have up to 100,000 nodes.

    Examples
    --------
    >>> from djsc_kernel import Instance, LimitError
    >>> try:
    ...     Instance([1e9] * 100_001, 1e-3, 1e-5, 1e7)
    ... except LimitError as error:
    ...     print(error)
    100,001 nodes are past the limit of 100,000
    """
