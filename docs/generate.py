"""Write reference.md, the page that defines every spec key and every column.

Run `python docs/generate.py` after changing a declaration of a parameter, an option or a column.
The tables are built from those declarations, and a test fails if the page is out of date. This
file holds only the introductions, and the order of the subjects.
"""

import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from djsc_kernel.backend import (
    ALPHA,
    DIRECT,
    FADING,
    JOINT,
    OF_BOTH,
    OF_PATH,
    OF_POWER,
    OF_RADAR,
    OF_RADIO,
    OF_SCENARIO,
    OPTIONS,
    PER_NODE,
    POSITION,
    SNR,
    SOLVERS,
    P,
)
from djsc_sweep.aggregate.statistics import SUMMARIES
from djsc_sweep.aggregate.traces import trace_columns
from djsc_sweep.errors import join_with_and
from djsc_sweep.spec.method import DEFAULT_SOLVER
from djsc_sweep.spec.system import DEFAULTS
from djsc_sweep.store.node_rows import node_columns
from djsc_sweep.store.schema import Column, columns, grid_point_columns

PAGE = Path(__file__).with_name("reference.md")
LINE_WIDTH = 100
NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"

# The settings of the solvers, each with its default.
SETTING_DEFAULTS = {
    "solver": DEFAULT_SOLVER,
    **{option.name: option.default for option in (ALPHA, P)},
    "power_rule": JOINT,
    **{name: option.default for name, option in OPTIONS.items()},
}
# Every key is also a column, which carries the key's unit and definition.
KEY_COLUMNS = {
    column.name: column
    for column in grid_point_columns(())
    if column.name in DEFAULTS or column.name in SETTING_DEFAULTS
}


class Subject(NamedTuple):
    """Some keys of a system that the page lists together."""

    heading: str
    introduction: str
    keys: Sequence[str]


SUBJECTS = [
    Subject(
        "The network",
        """These keys say which nodes there are. Other pages describe
        [node tables](files.md#node-tables) and [services](spec.md#services).""",
        ["nodes", "node_table", "services"],
    ),
    Subject(
        "Bandwidth",
        """These keys describe the band and how it may be divided. State `max_hz` whenever the band
        is wider than that key's default, or some bandwidth may stay unused.""",
        ["total_bandwidth_hz", "min_hz", "max_hz", "block_hz", "blocks"],
    ),
    Subject(
        "Utility",
        """A node's utility is the value that it gets from its bandwidth. These keys say how the
        utility is computed, and how much it counts in [the objective](model.md#the-problem).""",
        ["data_weight", "sensing_weight", "priority", "max_spectral_efficiency", "utility"],
    ),
    Subject(
        "Guarantees",
        """A guarantee is something that a node must get. A trial in which some node misses one is
        an [outage](runs.md#outage). A guaranteed rate or utility is also called a *rate floor*.
        With a `utility` of your own, `min_utility` applies to that utility and is in its unit.""",
        ["min_data_rate_bps", "min_estimation_rate_bps", "min_utility", "range_resolution_m"],
    ),
    Subject(
        "A shared power",
        """Use these keys to [share a transmit power](power.md) among the nodes as well as the band.
        In the link budgets, `total_power_w` then replaces both `comm_power_dbm` and
        `radar_power_w`.""",
        ["total_power_w", *OF_POWER],
    ),
    Subject(
        "Positions",
        """Use these keys to place the nodes on a plane. Their ranges to the base station and to the
        target then follow from their positions.""",
        ["cell_radius_m", "cell_inner_radius_m", *POSITION, "target_distance_m"],
    ),
    Subject(
        "The radio link",
        """These keys enter the [link budget](model.md#link-budgets) of the radio, which
        gives τ.""",
        [*OF_RADIO, *OF_PATH, "path_loss", *OF_SCENARIO],
    ),
    Subject(
        "The radar",
        """All but the last of these keys enter the link budget of the radar, which gives ν.""",
        [*OF_RADAR, "t_pri_s"],
    ),
    Subject(
        "Carrier and noise",
        "These keys enter the link budgets of both the radio and the radar.",
        [*OF_BOTH, "link_budget"],
    ),
    Subject(
        "Fading and shadowing",
        """These keys scale τ and ν, even if you state those or an SNR directly. A sweep draws both
        channels at random unless you state them, so write 1 for no fading.""",
        [*FADING],
    ),
    Subject(
        "Links without a link budget",
        """Use these keys if you already know the gain or the SNR of a link. They are values before
        fading and shadowing.""",
        [*DIRECT, *SNR],
    ),
]

INTRODUCTION = """
    Use this page to look up a key of a spec, or a column of a run's tables. The keys describe
    [the system](#system) and [the solver](#solver-settings). The columns are those of
    [`results`](#results), [`frontier`](#frontier), [`nodes`](#nodes), [`traces`](#traces) and
    [the summaries](#summaries).

    [The page on specs](spec.md) shows how to write a spec, and has the keys that stand at its top,
    such as `trials` and `seed`. [The model](model.md) has the formulas."""
SYSTEM = """
    Write one of these keys under `[system]` to fix its value, or under `[grid]` to sweep it. A
    plain number is in the unit that the table shows. You can also write
    [text with a unit](columns.md#units), such as `"10 MHz"`.

    Each node has a radio link and a radar. With the bandwidth x, its radio link has the SNR τ/x,
    and each radar pulse gives log2(1 + ν·x)/2 bits of information about the target. That
    information per second is the *estimation rate*, and ν·x is the *estimation gain*.

    A *per-node key* can have a different value for each node. Its value can be a
    [distribution](spec.md#distributions), a [list](spec.md#a-value-for-each-node) or a column of a
    node table.

    An empty default does not mean 0. It means that the key is *absent* unless you state it, and the
    definition says what happens then. The defaults are those of a spec, and most come from Table I
    of the paper. The Python functions have [some defaults of their own](api.md)."""
SETTINGS = """
    Write these keys under `[grid]`. A list of values gives more rows only for the solvers that read
    the key. [The page on algorithms](algorithms.md) describes the solvers."""
RESULTS = """
    The table `results` has a row for each trial of each *grid point*, which is one combination of
    the values that the spec sweeps. [Getting numbers out of a run](queries.md) shows how to read
    the tables.

    *Null* is a missing value, which pandas shows as NaN or None. A row that is infeasible or has
    failed has null in all columns from `objective` to `reference_certified`. A share such as `gap`
    is 0.05 for 5 %. With a `utility` of your own, the utilities, the objective, the efficiency and
    the fairness are in its unit. The values of `status` are explained under `Status` in
    [the API reference](api.md), and in [the page on runs](runs.md#rows-without-a-result).

    Every key above is a column too. That column is null if the row does not use the key, or if the
    value is random or differs between the nodes. The column `KEY_distribution` then describes a
    distribution or a list. A swept parameter of a distribution gets a column such as
    `comm_channel_k_factor`, and a swept option of your own function gets `options_NAME`."""
FRONTIER = """
    The table `frontier` has a row for each point of each trial's trade-off between efficiency and
    fairness. It is empty unless the spec asks for frontiers. The points of one frontier share a
    `row_id`. Their `solver` is `frontier`, and their `alpha` is null. The table has the column
    below, and all columns of `results` except {missing}."""
NODES = """
    The table `nodes` has a row for each node in each row of `results`. It repeats the keys, the
    identifiers and the `status` of that row. Each per-node key holds the value that this node had
    in this trial, or null if the key is absent or unused. The nodes of an infeasible trial are
    listed too, with null for their bandwidths and rates. The columns below are new, or have another
    meaning than above."""
TRACES = """
    A [trace](custom-solver.md#traces) is a sequence of numbers that a solver of your own returns,
    such as its objective after each iteration. The table `traces` has a row for each number. It
    repeats the identifiers, the `status` and all but the per-node keys of the row in `results`."""
SUMMARIES_INTRODUCTION = """
    Each of the three summaries has a row for each grid point, with the keys of that grid point.
    Beside each column `NAME_mean`, the columns `NAME_ci_low` and `NAME_ci_high` hold the ends of
    its 95 % confidence interval. The interval uses Student's t distribution, and is null for a
    single trial."""
INTRODUCTION_OF_SUMMARY = {
    "tradeoff": """
        This summary counts the trials by their outcome, and has the means of the measures. The
        columns `outage_ci_low` and `outage_ci_high` hold the 95 % Clopper–Pearson interval of the
        outage.""",
    "runtime": """
        This summary describes the time that the solver took for one trial. A trial that exceeds
        `timeout_s` has failed and is left out, so timeouts make these times too low.""",
    "comparison": """
        This summary compares the solver with the optimum, and with the spec's `baseline` solver on
        the same instances. The default baseline is `sqp`. If the grid has several settings of it,
        the first is used, and `power_rule = "joint"` comes before the other rules.""",
}


def _prose(text: str) -> str:
    """Return the paragraphs of a text without their indentation, in lines of equal width."""
    filled = []
    for paragraph in text.split("\n\n"):
        line = " ".join(paragraph.split())
        # A space that does not break keeps each link on one line.
        line = re.sub(r"\[[^]]*\]\(", lambda link: link[0].replace(" ", NO_BREAK_SPACE), line)
        lines = textwrap.fill(line, LINE_WIDTH, break_long_words=False, break_on_hyphens=False)
        filled.append(lines.replace(NO_BREAK_SPACE, " "))
    return "\n\n".join(filled)


def _format_entry(value: object) -> str:
    """Format a value as it would be written in a spec, such as `1e7` or `true`. None is empty."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:g}".replace("e+0", "e").replace("e-0", "e-")
    return str(value)


def _markdown_row(entries: Iterable[str]) -> str:
    return f"| {' | '.join(entries)} |"


def _markdown_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table. The first entry of each row is a name, and is set as code."""
    lines = [_markdown_row(headings), "|---" * len(headings) + "|"]
    for name, *values in rows:
        lines.append(_markdown_row([f"`{name}`", *map(_format_entry, values)]))
    return "\n".join(lines)


def _subjects() -> list[Subject]:
    """Return the `SUBJECTS`, and one more for any key of a system that none of them lists."""
    listed = {key for subject in SUBJECTS for key in subject.keys}
    other_keys = [key for key in DEFAULTS if key not in listed]
    if not other_keys:
        return SUBJECTS
    return [*SUBJECTS, Subject("Other keys", "A system also has these keys.", other_keys)]


def _system_keys_table(keys: Iterable[str]) -> str:
    """Return the table of some keys of a system."""
    rows = []
    for key in keys:
        column = KEY_COLUMNS[key]
        per_node = "yes" if key in PER_NODE else "no"
        rows.append((key, DEFAULTS[key], column.unit, per_node, column.definition))
    return _markdown_table(("Key", "Default", "Unit", "Per node", "Definition"), rows)


def _solver_settings_table() -> str:
    """Return the table of the solvers' settings, which says which solvers read each one."""
    rows = []
    for key, default in SETTING_DEFAULTS.items():
        readers = [name for name, solver in SOLVERS.items() if OPTIONS.get(key) in solver.options]
        # No solver lists the settings that are common to all.
        read_by = ", ".join(f"`{name}`" for name in readers) or "all"
        column = KEY_COLUMNS[key]
        rows.append((key, default, column.unit, read_by, column.definition))
    return _markdown_table(("Key", "Default", "Unit", "Read by", "Definition"), rows)


def _columns_table(table_columns: Iterable[Column], defined_above: Iterable[Column]) -> str:
    """Return a table of columns, without those defined above and the ends of intervals."""
    left_out = list(defined_above)
    rows = [
        (column.name, column.unit, column.definition)
        for column in table_columns
        if column not in left_out and "_ci_" not in column.name
    ]
    return _markdown_table(("Column", "Unit", "Definition"), rows)


def _sections_on_keys() -> list[str]:
    """Return the headings, paragraphs and tables that define the keys of a spec."""
    parts = ["## System", _prose(SYSTEM)]
    for subject in _subjects():
        parts.append(f"### {subject.heading}")
        parts.append(_prose(subject.introduction))
        parts.append(_system_keys_table(subject.keys))
    return [*parts, "## Solver settings", _prose(SETTINGS), _solver_settings_table()]


def _sections_on_columns() -> list[str]:
    """Return the headings, paragraphs and tables that define the columns of a run."""
    results = columns("results", ())
    frontier = columns("frontier", ())
    not_in_frontier = join_with_and(
        f"`{column.name}`" for column in results if column not in frontier
    )
    parts = [
        "## Results",
        _prose(RESULTS),
        _columns_table(results, defined_above=KEY_COLUMNS.values()),
        "## Frontier",
        _prose(FRONTIER.format(missing=not_in_frontier)),
        _columns_table(frontier, defined_above=results),
        "## Nodes",
        _prose(NODES),
        _columns_table(node_columns(()), defined_above=results),
        "## Traces",
        _prose(TRACES),
        _columns_table(trace_columns(()), defined_above=results),
        "## Summaries",
        _prose(SUMMARIES_INTRODUCTION),
    ]
    for name, summary in SUMMARIES.items():
        parts.append(f"### `{name}`")
        parts.append(_prose(INTRODUCTION_OF_SUMMARY[name]))
        parts.append(_columns_table(summary.columns, defined_above=()))
    return parts


def page() -> str:
    """Return the Markdown text of the whole page."""
    parts = [
        "# Keys and columns",
        "<!-- `python docs/generate.py` writes this page from the declarations in the code. -->",
        _prose(INTRODUCTION),
        *_sections_on_keys(),
        *_sections_on_columns(),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
