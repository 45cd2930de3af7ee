"""Write reference.md, the page that lists every spec key and every column.

Run `python docs/generate.py` after changing a declaration of a parameter, an option or a column.
The tables are built from those declarations, and a test fails if the page is out of date.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

from djsc_kernel.backend import ALPHA, CHOICES, OPTIONS, PER_NODE, POWER_RULE, SHARED, SOLVERS, P
from djsc_sweep.aggregate.statistics import SUMMARIES
from djsc_sweep.aggregate.traces import trace_columns
from djsc_sweep.spec.system import DEFAULTS, FILE_KEYS, SERVICES_MEANING
from djsc_sweep.store.node_rows import node_columns
from djsc_sweep.store.schema import Column, columns

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """# Keys and columns

`python docs/generate.py` writes this page. [The model](model.md) defines the terms.
"""
SYSTEM_KEY_HEADINGS = ("Key", "Default", "Unit", "Meaning")
# These columns repeat a spec key. The page explains each of them once, as a key.
KEY_COLUMNS = {*DEFAULTS, *OPTIONS, "solver", "alpha", "p", "power_rule"}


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
    return "\n".join(lines) + "\n"


def _shared_keys_table() -> str:
    """Return the table of the system's keys that have one value for all nodes."""
    rows: list[Sequence[object]] = [("nodes", DEFAULTS["nodes"], "", "Number of nodes")]
    for name, choice in CHOICES.items():
        rows.append((name, choice.default, "", f"{choice.meaning}: {', '.join(choice.values)}"))
    for name, meaning in FILE_KEYS.items():
        rows.append((name, None, "", meaning))
    rows.append(("services", None, "", SERVICES_MEANING))
    for name, parameter in SHARED.items():
        rows.append((name, parameter.default, parameter.unit, parameter.meaning))
    return _markdown_table(SYSTEM_KEY_HEADINGS, rows)


def _per_node_keys_table() -> str:
    """Return the table of the system's keys that have a value for each node."""
    rows = [
        (name, DEFAULTS[name], parameter.unit, parameter.meaning)
        for name, parameter in PER_NODE.items()
    ]
    return _markdown_table(SYSTEM_KEY_HEADINGS, rows)


def _solver_settings_table() -> str:
    """Return the table of the solvers' settings, which says which solvers read each one."""
    rows: list[Sequence[object]] = []
    for option in (ALPHA, P, *OPTIONS.values()):
        readers = [name for name, solver in SOLVERS.items() if option in solver.options]
        # No solver lists α or p among its options, because these two are common to all.
        read_by = ", ".join(readers) or "all"
        rows.append((option.name, option.default, read_by, option.meaning))
    rules = f"{POWER_RULE.meaning}, with `total_power_w`: {', '.join(POWER_RULE.values)}"
    rows.append(("power_rule", POWER_RULE.default, "all", rules))
    return _markdown_table(("Key", "Default", "Read by", "Meaning"), rows)


def _columns_table(table_columns: Iterable[Column], already_explained: Iterable[str] = ()) -> str:
    """Return a table of the columns that the page does not explain elsewhere.

    That leaves out the spec keys, the ends of confidence intervals, and the names in
    `already_explained`.
    """
    left_out = {*KEY_COLUMNS, *already_explained}
    rows = [
        (column.name, column.unit, column.meaning)
        for column in table_columns
        if column.name not in left_out and "_ci_" not in column.name
    ]
    return _markdown_table(("Column", "Unit", "Meaning"), rows)


def page() -> str:
    """Return the Markdown text of the whole page."""
    result_columns = columns("results", ())
    # The rates and the power are explained again for `nodes`, where they are a single node's.
    same_in_nodes = [
        column.name
        for column in result_columns
        if not column.name.endswith(("rate_bps", "spectral_efficiency", "power_w"))
    ]
    paragraphs = [
        INTRODUCTION,
        "## System\n",
        _shared_keys_table(),
        "Each node has its own value of these, so they can be distributions or columns "
        "of a table.\n",
        _per_node_keys_table(),
        "## Solver settings\n",
        _solver_settings_table(),
        "## Results\n",
        "Every key above is a column too. `frontier` also has `point`, and lacks those\n"
        "that depend on α.\n",
        _columns_table(result_columns),
        "## Nodes\n",
        "It also has the keys of its row, and each per-node key as it was drawn. `tau` and `nu`\n"
        "are after fading. `comm_snr_db`, `echo_snr_db` and `radar_snr_db` are before fading, and\n"
        "every node has them. With a power budget, these five are values with the whole power.\n",
        _columns_table(node_columns(()), already_explained=same_in_nodes),
        "## Traces\n",
        "It has a row for each step of each extra that is a sequence, with the keys of its row.\n",
        _columns_table(trace_columns(()), already_explained=same_in_nodes),
        "## Summaries\n",
        "Each has the keys of its grid point. A mean comes with `_ci_low` and `_ci_high`.\n",
    ]
    for name, summary in SUMMARIES.items():
        paragraphs.append(f"`{name}`:\n")
        paragraphs.append(_columns_table(summary.columns))
    return "\n".join(paragraphs)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
