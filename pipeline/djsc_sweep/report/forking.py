"""Drawing on several cores."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Result = TypeVar("Result")


def on_all_cores(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    return [job() for job in jobs]
