"""This module defines the messages between a user's process (the child) and its parent.

The messages are pickled and sent through a pipe, in this order:

1. The parent sends one `LoadRequest`. The child answers with `Loaded`, or with a `Failure`.
2. The parent sends a `RowsRequest`. The child answers with one `RowReply` for each row.
3. Step 2 repeats until the parent closes the pipe.

All paths in these messages are absolute.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from djsc_kernel.backend import Batch, Floats

from .code import KeywordDefault

# The text of an exception is cut to this many characters before it is stored in a row.
MAX_ERROR_LENGTH = 2000

# The numbers that a solver returns beside its allocation, by name. None stands for a number that
# is missing or not finite.
Extras = dict[str, float | None]

# The sequences of numbers that a solver returns beside its allocation, by name.
Traces = dict[str, Floats]


class Failure(NamedTuple):
    """The reason why a row has no result, or why a function could not be loaded.

    Attributes:
        status: The row's status, which is "infeasible", "error", "timeout" or "crashed".
        message: The text for the row's column `error`.
        traceback: The traceback for the log, or "" if there is none to show.
    """

    status: str
    message: str
    traceback: str = ""


def timeout_failure(timeout_s: float | None) -> Failure:
    """Return the failure of a row that took longer than the spec's `timeout_s`."""
    return Failure("timeout", f"the solver ran past timeout_s = {timeout_s:g}")


class LoadRequest(NamedTuple):
    """Tells the child which function to load.

    Attributes:
        module: The name of the file or module that holds the function.
        function: The name of the function.
        pickled: The pickle of a function that was passed as an object, and otherwise empty.
        import_paths: The folders to put first on `sys.path`. A file is looked for in the first.
        cwd: The working directory in which the function runs.
        known_inputs: The files that the run already counts as inputs of the function.
        positional_count: How many arguments the function gets by position.
    """

    module: str
    function: str
    pickled: bytes
    import_paths: list[str]
    cwd: str
    known_inputs: list[str]
    positional_count: int


class Loaded(NamedTuple):
    """Tells the parent what the child learned while it loaded the function.

    Attributes:
        keywords: The keywords that the function names, with their defaults.
        import_paths: The folders that were added to `sys.path`.
        files_read: The digest of each input file that was read, by path.
    """

    keywords: dict[str, KeywordDefault]
    import_paths: list[str]
    files_read: dict[str, str]


class SolverArguments(NamedTuple):
    """What a solver gets beside the instance. `options` are the spec's `options.*`, by name.

    The solver does not get `power_rule`, which decides whether it has to return powers.
    """

    alpha: float
    p: float
    options: dict[str, object]
    power_rule: str


class RowsRequest(NamedTuple):
    """Asks the child to call the function once for each row of a batch.

    Attributes:
        batch: The instances.
        trials: The trial of each row. With `seed`, it decides the function's random numbers.
        seed: The seed of the sweep.
        node_values: The drawn values by key, each as [row, node]. It is empty unless the function
            names the keyword `nodes`.
        solver_arguments: The further arguments of a solver. A utility has none.
        utility_options: The keywords of a utility, by name.
    """

    batch: Batch
    trials: np.ndarray
    seed: int
    node_values: dict[str, Floats]
    solver_arguments: SolverArguments | None
    utility_options: Mapping[str, object] | None = None

    def starting_at(self, row: int) -> "RowsRequest":
        """Return the same request without the rows before `row`."""
        remaining = slice(row, None)
        return self._replace(
            batch=self.batch.take(remaining),
            trials=self.trials[remaining],
            node_values={key: values[remaining] for key, values in self.node_values.items()},
        )


class Answer(NamedTuple):
    """What the function returned for one row, after it has passed the checks.

    Attributes:
        values: A solver's allocation in Hz, or a utility's table as [node, number of blocks].
        power_w: A solver's powers, if it has to set them.
        extras: Those of a solver's extras that are single numbers, if it returned any extras.
        traces: Those of its extras that are sequences.
        runtime_s: How long the call of a solver took. A utility is not timed.
    """

    values: Floats
    power_w: Floats | None = None
    extras: Extras | None = None
    traces: Traces | None = None
    runtime_s: float = 0.0


class RowReply(NamedTuple):
    """Tells the parent how the call for one row went.

    Attributes:
        answer: What the function returned, or why the row has no result.
        files_read: The digest of each new or changed input file that the call read, by path.
        files_written: The scratch files that the call has shown, and the files that counted as
            inputs until it wrote them. `tracing.py` explains both.
    """

    answer: Answer | Failure
    files_read: dict[str, str]
    files_written: set[str]
