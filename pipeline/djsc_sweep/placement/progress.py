"""Shows how many rows of a sweep are done.

A notebook and a terminal get a progress bar. Anywhere else, such as in the log of a batch job,
plain lines are printed to stderr.
"""

import sys
import time
from datetime import timedelta
from typing import Self

# The least time between two plain lines. The line for the last row is always printed.
LINE_EVERY_S = 5.0
# The time until the first rows is mostly that of starting. So the time left is estimated only after
# this share of the rows, or after this many seconds.
SHARE_BEFORE_ESTIMATE = 0.05
SECONDS_BEFORE_ESTIMATE = 60.0


class _Display:
    """A way of showing progress. This base class shows nothing."""

    def start(self) -> None:
        """Begin to show the progress."""

    def update(self, done: int, text: str) -> None:
        """Show that `done` rows are done. `text` says the same in words."""

    def stop(self) -> None:
        """Stop showing the progress."""


class _NotebookBar(_Display):
    """A bar in the output of a notebook cell."""

    def __init__(self, total: int) -> None:
        from IPython.display import display

        self._total = total
        self._output = display({"text/plain": "Starting."}, raw=True, display_id=True)

    def update(self, done: int, text: str) -> None:
        bar = f'<progress value="{done}" max="{self._total}"></progress>'
        self._output.update({"text/html": f"{bar} {text}", "text/plain": text}, raw=True)


class _TerminalBar(_Display):
    """A bar that the library Rich draws on stderr."""

    def __init__(self, total: int, done: int, text: str) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        self._bar = Progress(
            BarColumn(bar_width=20),
            TextColumn("{task.description}"),
            console=Console(stderr=True),
            redirect_stdout=False,
        )
        self._bar_id = self._bar.add_task(text, total=total, completed=done)

    def start(self) -> None:
        self._bar.start()

    def update(self, done: int, text: str) -> None:
        self._bar.update(self._bar_id, completed=done, description=text)

    def stop(self) -> None:
        self._bar.stop()


class _PlainLines(_Display):
    """A line on stderr every few seconds."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._printed_at = time.monotonic()

    def update(self, done: int, text: str) -> None:
        if done == self._total or time.monotonic() - self._printed_at > LINE_EVERY_S:
            self._printed_at = time.monotonic()
            print(text, file=sys.stderr, flush=True)


def _is_in_notebook() -> bool:
    """Return whether this process is a Jupyter kernel, without importing IPython."""
    if "IPython" not in sys.modules:
        return False
    shell = sys.modules["IPython"].get_ipython()
    return hasattr(shell, "kernel")


class ProgressMeter:
    """Counts the rows that are done, and shows the count for the length of a `with` statement."""

    def __init__(self, total: int, done: int, shown: bool) -> None:
        """Begin at `done` of `total` rows. Nothing is displayed unless `shown` is true."""
        self._total = total
        self._done = done
        self._done_at_start = done
        self._started = time.monotonic()
        self._display = self._choose_display() if shown else _Display()

    def __enter__(self) -> Self:
        self._display.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._display.stop()

    def advance(self, rows: int) -> None:
        """Count `rows` more rows as done."""
        self._done += rows
        self._display.update(self._done, self._describe())

    def _choose_display(self) -> _Display:
        """Return the display that suits the place where the output goes."""
        if _is_in_notebook():
            return _NotebookBar(self._total)
        if sys.stderr.isatty():
            return _TerminalBar(self._total, self._done, self._describe())
        return _PlainLines(self._total)

    def _describe(self) -> str:
        """Return a text such as `500/1,000 rows (50%), 250 rows/s, ETA 0:00:02`."""
        percent = self._done * 100 // self._total
        count = f"{self._done:,}/{self._total:,} rows ({percent}%)"
        new_rows = self._done - self._done_at_start
        elapsed_s = time.monotonic() - self._started
        has_few_rows = new_rows < SHARE_BEFORE_ESTIMATE * (self._total - self._done_at_start)
        is_too_early = has_few_rows and elapsed_s < SECONDS_BEFORE_ESTIMATE
        # The clock of Windows ticks so coarsely that no time may seem to have passed.
        if is_too_early or new_rows == 0 or elapsed_s == 0:
            return count
        rows_per_s = new_rows / elapsed_s
        decimals = 0 if rows_per_s >= 10 else 2
        time_left = timedelta(seconds=round((self._total - self._done) / rows_per_s))
        return f"{count}, {rows_per_s:,.{decimals}f} rows/s, ETA {time_left}"
