"""Writes the findings, which are the few sentences with which the report's page opens.

They say how many optima are proven, what fairness and efficiency cost, and how each solver did.
Every number is a count of rows, or a statistic of one grid point from the summaries. Nothing is
averaged over several grid points: a sentence gives the range of their values, and says which grid
points it covers.

The sentences are plain text, and hold the names that the user chose. The page escapes them.

To add a finding, write a function like `_about_prices`, and add its result to `items` in
`findings_of`. Test it in tests/sweep/report/test_findings.py, and list it in docs/report.md.

A DataFrame that is called `rows` here has one entry for each grid point. Its columns are the grid
point's settings and the statistics of `aggregate/statistics.py`. In the sentences for the reader, a
"row" is instead the result of one trial.
"""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from djsc_kernel.backend import JOINT

from ..aggregate.query import run_query
from ..errors import join_with_and, plural
from ..number_text import percent, with_unit
from ..spec.sweep import Sweep
from ..store.manifest import Manifest
from .experiment_table import ExperimentTable
from .floor_marks import about_baselines
from .power_rules import RULE, RULES_IN_WORDS, loss_notes
from .tables import ACCURACY_OF_OPTIMA, relative_difference_text, stored_trials

# A sentence names at most this many experiments. If it covers more, it gives their number.
MAX_NAMED_EXPERIMENTS = 3

# In a row without a result, `reference_certified` is NULL, so this query does not count that row.
_UNPROVEN_ROWS_SQL = "SELECT count(*) AS count FROM results WHERE NOT reference_certified"

_seconds_text = functools.partial(with_unit, unit="s", digits=3)


class Finding(NamedTuple):
    """One item of the list of findings."""

    subject: str  # What the item is about, such as the name of a solver.
    text: str


class Findings(NamedTuple):
    """The findings of a run."""

    items: list[Finding]
    scope: str  # Sentences that say which rows the numbers cover. They must be shown too.


class _GridPoints:
    """The grid points of all experiments of a run, and the words that identify some of them."""

    def __init__(self, tables: list[ExperimentTable]) -> None:
        self._tables = {table.experiment.name: table for table in tables}
        # A table has a grid point twice if the spec writes the same `max_hz` in two ways, such as
        # in hertz and as a share of the band.
        self.rows = pd.concat(
            [table.rows.drop_duplicates("cell_id") for table in tables], ignore_index=True
        )

    def place_of(self, row: pd.Series, already_named: tuple[str, ...] = ()) -> str:
        """Return a text such as " at N = 4, p = 2 in the experiment “size”" for one grid point.

        It has the columns that vary, apart from the solver, its power rule and `already_named`.
        It begins with a space, unless there is nothing to say.
        """
        table = self._tables[row["experiment"]]
        left_out = ("solver", RULE, *already_named)
        labels = [
            table.label(column, row[column])
            for axis in table.axes
            for column in axis
            if column not in left_out and pd.notna(row[column])
        ]
        values = f" at {', '.join(labels)}" if labels else ""
        return values + self._in_experiments([row["experiment"]])

    def extent_of(self, rows: pd.DataFrame, already_named: tuple[str, ...] = ()) -> str:
        """Return a text that says which grid points a sentence covers.

        It names a single grid point, and counts several, as in " at each of 4 grid points".
        """
        if len(rows) == 1:
            return self.place_of(rows.iloc[0], already_named)
        experiments = list(rows["experiment"].unique())
        return f" at each of {len(rows):,} grid points{self._in_experiments(experiments)}"

    def _in_experiments(self, names: list[str]) -> str:
        """Return a text such as " in the experiment “size”", or "" for all experiments."""
        if len(names) == len(self._tables):
            return ""
        if len(names) > MAX_NAMED_EXPERIMENTS:
            return f" in {len(names):,} experiments"
        quoted_names = join_with_and(f"“{name}”" for name in names)
        return f" in the {plural('experiment', len(names))} {quoted_names}"


def findings_of(
    directory: Path, manifest: Manifest, tables: list[ExperimentTable]
) -> Findings | None:
    """Return the findings of a run with these tables, or None if it has no rows yet."""
    if not tables:
        return None
    grid_points = _GridPoints(tables)
    rows = grid_points.rows

    items = [_about_proofs(directory, manifest, rows)]
    items += _about_prices(grid_points)
    run_has_outage = bool(rows["outage"].any())
    for (solver, rule), own_rows in rows.groupby([rows["solver"], _rules_of(rows)], sort=False):
        sentences = _about_solver(grid_points, own_rows, run_has_outage)
        name = solver if rule == JOINT else f"{solver} at {RULES_IN_WORDS[rule]}"
        items.append(Finding(name, " ".join(sentences)))
    return Findings(items=items, scope=_scope(rows, manifest.sweep))


def _rules_of(rows: pd.DataFrame) -> pd.Series:
    """Return each grid point's power rule, which is `JOINT` if no rule sets the powers."""
    return rows[RULE].fillna(JOINT)


def _about_proofs(directory: Path, manifest: Manifest, rows: pd.DataFrame) -> Finding:
    """Say in how many rows the optimum and the best efficiency are proven."""
    with_result = int(rows["count"].sum())
    if not with_result:
        return Finding("Proofs", "No row has a result, so there is no optimum to prove.")

    # `uncertified` can be too high for this purpose. It also counts a row whose optimum is proven,
    # but whose own solver stopped early. So unless it is 0, count from the stored results.
    unproven = _count_unproven_rows(directory, manifest) if rows["uncertified"].any() else 0
    if not unproven:
        text = f"The optimum is proven in every row that has a result ({_rows_text(with_result)})."
        return Finding("Proofs", text)
    return Finding(
        "Proofs",
        f"The optimum and the best efficiency are both proven in {with_result - unproven:,} of the "
        f"{_rows_text(with_result)} with a result. Where they are not, the gap and the price of "
        "fairness may be understated.",
    )


def _count_unproven_rows(directory: Path, manifest: Manifest) -> int:
    with run_query(directory, manifest, _UNPROVEN_ROWS_SQL) as reader:
        return int(reader.read_all()["count"][0].as_py())


def _about_prices(grid_points: _GridPoints) -> list[Finding]:
    """Give the price of fairness at the lowest α of `exact`, and that of efficiency at its highest.

    A price that is 0 by its definition is left out, such as that of fairness at α = 1.
    """
    rows = grid_points.rows
    exact = rows[(rows["solver"] == "exact") & (_rules_of(rows) == JOINT) & (rows["count"] > 0)]
    if exact.empty:
        return []
    findings = []
    lowest_alpha = exact["alpha"].min()
    if lowest_alpha < 1.0:
        text = _price_text(grid_points, exact, lowest_alpha, "pof_mean", "efficiency")
        findings.append(Finding("Price of fairness", text))
    highest_alpha = exact["alpha"].max()
    if highest_alpha > 0.0:
        text = _price_text(grid_points, exact, highest_alpha, "poe_mean", "fairness")
        findings.append(Finding("Price of efficiency", text))
    return findings


def _price_text(
    grid_points: _GridPoints, exact: pd.DataFrame, alpha: float, column: str, what_is_lost: str
) -> str:
    """Return the sentence about one price, at those grid points of `exact` that have this α."""
    rows = exact[exact["alpha"] == alpha]
    price = _range_text(rows[column], relative_difference_text)
    extent = grid_points.extent_of(rows, already_named=("alpha",))
    return (
        f"With α = {alpha:.15g}, exact gives up on average {price} of the best "
        f"{what_is_lost}{extent}."
    )


def _about_solver(grid_points: _GridPoints, rows: pd.DataFrame, run_has_outage: bool) -> list[str]:
    """Return the sentences about one solver under one power rule, whose grid points are `rows`."""
    sentences = []
    with_gap = rows[rows["gap_mean"].notna()]
    if not with_gap.empty:
        sentences += _about_gaps(grid_points, with_gap)
    sentences += _about_rows_without_gap(rows)

    runtimes = rows["median_s"].dropna()
    if not runtimes.empty:
        extent = _extent_if_other(grid_points, rows.loc[runtimes.index], with_gap)
        sentences.append(f"The median runtime is {_range_text(runtimes, _seconds_text)}{extent}.")

    outages = rows["outage"].dropna()
    if run_has_outage and not outages.empty:
        extent = _extent_if_other(grid_points, rows.loc[outages.index], with_gap)
        sentences.append(f"The outage is {_range_text(outages, percent)}{extent}.")
    return sentences


def _extent_if_other(grid_points: _GridPoints, rows: pd.DataFrame, named: pd.DataFrame) -> str:
    """Return the extent of `rows`, or "" if they are the grid points that were already named."""
    return "" if rows.index.equals(named.index) else grid_points.extent_of(rows)


def _about_gaps(grid_points: _GridPoints, rows: pd.DataFrame) -> list[str]:
    """Say how far a solver falls short of the optimum, at grid points that all have a gap."""
    extent = grid_points.extent_of(rows)
    worst_gap = rows["gap_worst"].max()
    if worst_gap < ACCURACY_OF_OPTIMA:
        return [f"Every gap to the optimum is below {percent(ACCURACY_OF_OPTIMA)}{extent}."]

    mean_gaps = _range_text(rows["gap_mean"], relative_difference_text)
    worst = f"The worst trial has a gap of {percent(worst_gap)}"
    if len(rows) > 1:  # A single grid point is named by the first sentence.
        worst += grid_points.place_of(rows.loc[rows["gap_worst"].idxmax()])
    return [f"The mean gap to the optimum is {mean_gaps}{extent}.", f"{worst}."]


def _about_rows_without_gap(rows: pd.DataFrame) -> list[str]:
    """Return a sentence on the rows of a solver that have no gap, if there are any."""
    count_by_reason = {
        "infeasible": int(rows["infeasible"].sum()),
        "below a rate floor": int(rows["below_floor"].sum()),
        "failed": int(rows["failed"].sum()),
    }
    reasons = [f"{count:,} {reason}" for reason, count in count_by_reason.items() if count]
    if not reasons:
        return []
    without_gap = sum(count_by_reason.values())
    all_rows = int(stored_trials(rows).sum())
    reasons_text = join_with_and(reasons)
    if without_gap == all_rows:
        return [f"No row has a gap to the optimum ({reasons_text})."]
    return [f"The gaps leave out {without_gap:,} of {_rows_text(all_rows)} ({reasons_text})."]


def _scope(rows: pd.DataFrame, sweep: Sweep) -> str:
    """Return the sentences that say which rows the means and the medians cover."""
    trials = stored_trials(rows)
    trials_text = f"{_range_text(trials, '{:,}'.format)} {plural('trial', int(trials.max()))}"
    sentences = [
        "The gap is the share of the optimal objective that a solver misses.",
        "A grid point is one system with one solver and its settings.",
        f"Each mean and each median is taken within one grid point, which has {trials_text}.",
    ]
    if (rows["count"] < trials).any():
        sentences.append("Infeasible and failed trials are part of no mean and no median.")
    if rows["failed"].any() and rows["outage"].any():
        sentences.append("The outage is a share of the trials that did not fail.")
    if rows["outage"].any():
        sentences += about_baselines(rows["solver"])
    sentences += loss_notes(rows, ["gap"])
    if sweep.row_count("frontier"):
        sentences.append("The rows of the frontier are not counted here.")
    planned_rows = sweep.row_count("results")
    if trials.sum() < planned_rows:
        sentences.append(
            f"The run is not finished, so the findings cover only {trials.sum():,} of "
            f"{_rows_text(planned_rows)}."
        )
    return " ".join(sentences)


def _range_text(values: pd.Series, to_text: Callable[[float], str]) -> str:
    """Return a text such as "between 2 % and 5 %", or one value if both ends read the same."""
    lowest = to_text(values.min())
    highest = to_text(values.max())
    return lowest if lowest == highest else f"between {lowest} and {highest}"


def _rows_text(count: int) -> str:
    return f"{count:,} {plural('row', count)}"
