"""What passes between a user's process and its parent."""

from typing import Any, NamedTuple

import numpy as np

from djsc_kernel.backend import Batch, Floats


class Load(NamedTuple):
    """Paths here are absolute."""

    module: str
    function: str
    pickled: bytes
    import_paths: list[str]
    cwd: str
    known_files: list[str]
    positional: int  # How many arguments it gets by position.


class Loaded(NamedTuple):
    keywords: dict[str, Any]
    import_paths: list[str]
    files: dict[str, str]


class Request(NamedTuple):
    batch: Batch
    trials: np.ndarray
    seed: int
    nodes: dict[str, Floats]  # [row, node]: the drawn values, if the function names `nodes`.
    alpha_and_p: tuple[float, float] | None  # None asks for a table of utilities.
    keywords: tuple[tuple[str, Any], ...] = ()


class Reply(NamedTuple):
    values: Floats  # An allocation, or a table of utilities.
    extras: dict[str, float | None] | None = None
    runtime_s: float = 0.0


class Failure(NamedTuple):
    """Why a row has no result."""

    status: str
    message: str
    traceback: str = ""


def timed_out(timeout_s: float | None) -> Failure:
    return Failure("timeout", f"the solver ran past timeout_s = {timeout_s:g}")
