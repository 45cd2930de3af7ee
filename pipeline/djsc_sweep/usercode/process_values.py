"""This module recognises the values that belong to one process, such as a temporary folder.

A value that differs after each import is usually drawn at random, as an initial weight is. The
notebook may have trained or set it since, so it must travel with the function. Only a value that
still looks like the import's own name, process id or time is left for each process to make.
"""

import datetime
import os
import re
import tempfile
import time

# A name that is meant to be unique has at least this many characters, as those of `tempfile` do.
_MIN_UNIQUE_NAME_LENGTH = 8

# A number counts as a reading of the clock if it is at most this far from the present.
_MAX_CLOCK_DISTANCE_S = 90 * 86_400


def process_marks(value: object) -> frozenset[str]:
    """Return the ways in which a value looks as if this process had made it for itself.

    If the notebook's value shares no mark with that of a fresh import, it must travel.
    """
    if isinstance(value, tempfile.TemporaryDirectory):
        return frozenset({"temporary folder"})
    if isinstance(value, str | os.PathLike):
        return _marks_of_name(os.fsdecode(value))
    if isinstance(value, datetime.datetime):
        value = (value.replace(tzinfo=None) - datetime.datetime(1970, 1, 1)).total_seconds()
    if type(value) is int and value == os.getpid():
        return frozenset({"process id"})
    if isinstance(value, int | float):
        now = time.time()
        if now - _MAX_CLOCK_DISTANCE_S < value < now + _MAX_CLOCK_DISTANCE_S:
            return frozenset({"time"})
    return frozenset()


def _marks_of_name(name: str) -> frozenset[str]:
    """Return the marks of a text or a path."""
    marks = set()
    if str(os.getpid()) in re.findall(r"\d+", name):
        marks.add(f"process id in {re.sub(r'[0-9]+', '', name)}")
    if len(name) >= _MIN_UNIQUE_NAME_LENGTH:
        marks.add(f"name of {len(name)} characters")
    return frozenset(marks)
