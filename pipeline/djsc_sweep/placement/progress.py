"""Progress: a bar in a notebook or on a terminal, and plain lines on stderr anywhere else."""

import sys
import time
from datetime import timedelta
from typing import Any, Self

LINE_EVERY_S = 5.0


def _notebook_display() -> Any:
    """A place in the cell's output that can be updated, if this is a Jupyter kernel."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel"):
        return None
    from IPython.display import display

    return display({"text/plain": "Starting."}, raw=True, display_id=True)


class Meter:
    def __init__(self, total: int, done: int, shown: bool) -> None:
        self._total, self._done, self._done_before = total, done, done
        self._start = self._printed = time.monotonic()
        self._shown, self._bar = shown, None
        self._cell = _notebook_display() if shown else None
        if shown and not self._cell and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn

            columns = BarColumn(bar_width=20), TextColumn("{task.description}")
            self._bar = Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
            self._task = self._bar.add_task(self._line(), total=total, completed=done)

    def _line(self) -> str:
        line = f"{self._done:,}/{self._total:,} rows ({self._done * 100 // self._total}%)"
        if self._done == self._done_before:
            return line
        rate = (self._done - self._done_before) / (time.monotonic() - self._start)
        left = timedelta(seconds=round((self._total - self._done) / rate))
        return f"{line}, {rate:,.{0 if rate >= 10 else 2}f} rows/s, ETA {left}"

    def advance(self, rows: int) -> None:
        self._done += rows
        if self._cell:
            bar = f'<progress value="{self._done}" max="{self._total}"></progress>'
            self._cell.update(
                {"text/html": f"{bar} {self._line()}", "text/plain": self._line()}, raw=True
            )
        elif self._bar:
            self._bar.update(self._task, completed=self._done, description=self._line())
        elif self._shown and (
            self._done == self._total or time.monotonic() - self._printed > LINE_EVERY_S
        ):
            self._printed = time.monotonic()
            print(self._line(), file=sys.stderr, flush=True)

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()
