"""Rows that sum up a table's nodes, and must not become one more node."""

import re
from collections.abc import Sequence

import numpy as np

from ..errors import BadInputError
from .headers import snake_case

_SURE = (
    "(grand_|sub_?)?(totals?|totale|totaal|sum|summe|suma|soma|somme|gesamt|итого|всего|合计|合計|总计"
    "|합계|averages?|avg|mean|median|mittelwert|durchschnitt|moyenne|promedio|среднее|平均值?|평균)"
)
# These may be a node's name as well, so its numbers decide.
_LIKELY = re.compile(
    rf"(.*_)?({_SURE}|all|overall|m[eé]dia|min(imum)?|max(imum)?|std(ev|_dev)?|sd|σ|count)(_.*)?"
)
ROUNDED = 5e-3  # A summary is often saved as it was shown, with three digits.
EXACT = 1e-9


def _summarises(row: np.ndarray, others: np.ndarray, accuracy: float, kinds: int) -> bool:
    """Whether each number is one of the first `kinds` statistics of its column."""
    given = ~np.isnan(row) & ~np.isnan(others).any(axis=0)
    if len(others) < 2 or not given.any():
        return False
    columns = others[:, given]
    statistics = [
        *(measure(columns, axis=0) for measure in (np.sum, np.mean, np.median, np.min, np.max)),
        *(columns.std(axis=0, ddof=lost) for lost in (0, 1)),
        np.full(given.sum(), len(columns)),
    ]
    matches = np.isclose(statistics[:kinds], row[given], rtol=accuracy, atol=0.0).any(axis=0)
    return bool(matches.all() and (row[given] != columns).any())


def _patterns(values: np.ndarray) -> int:
    """How many columns vary each in its own way. Columns such as 1, 2, 3 sum up by chance."""
    varied = [c / np.abs(c).max() for c in values.T if not np.isnan(c).any() and np.ptp(c) > 0]
    return len({column.round(9).tobytes() for column in varied})


def check_summary_rows(
    labels: Sequence[Sequence[str]], values: np.ndarray, places: Sequence[str], notes: list[str]
) -> None:
    """`labels[row]` has the row's name or first text, then its other texts. NaN is no number."""
    named = [bool(texts[0]) for texts in labels]
    last = len(values) - 1
    suspects = 0
    for row, texts in enumerate(labels):
        words = [snake_case(text) for text in texts if text]
        likely = any(map(_LIKELY.fullmatch, words))
        unnamed = not named[row] and (named[row - 1] if row else any(named[1:2]))
        sure = bool(words and re.fullmatch(_SURE, words[0]))
        if not (sure or likely or unnamed or row in (0, last)):
            continue
        suspects += 1
        if (
            suspects > 100 and not sure and row < last - 10
        ):  # Each look costs a pass over the table.
            continue
        others = values[:row] if row else values[1:]
        if likely:
            sure = sure or _summarises(values[row], others, ROUNDED, kinds=8)
        elif unnamed:
            sure = _summarises(values[row], others, ROUNDED, kinds=2)
        by_chance = _summarises(values[row], others, EXACT, 2 if _patterns(values) > 1 else 1)
        if sure or (by_chance and not named[row] and _patterns(values) > 1):
            raise BadInputError(
                f"{places[row]} looks like a total or an average, not a node; "
                "remove it, or give it a node's name"
            )
        if by_chance and (not named[row] or _patterns(values) > 1):
            notes.append(f"{places[row]} equals the others' sum or mean, but is read as a node.")
        elif unnamed and row == last:
            notes.append(f"{places[row]} has no name, but is read as a node.")
