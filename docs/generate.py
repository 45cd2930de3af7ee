"""python docs/generate.py writes reference.md from the declarations of keys and columns."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from djsc_kernel.backend import ALPHA, CHOICES, OPTIONS, PER_NODE, SHARED, SOLVERS, P
from djsc_sweep.aggregate.statistics import SUMMARIES
from djsc_sweep.spec.system import DEFAULTS, FILES
from djsc_sweep.store.node_rows import node_columns
from djsc_sweep.store.schema import Column, columns

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """# Keys and columns

`python docs/generate.py` writes this page. [The model](model.md) defines the terms.
"""


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:g}".replace("e+0", "e").replace("e-0", "e-")
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| `{name}` | {' | '.join(map(_shown, rest))} |" for name, *rest in rows]
    return "\n".join([f"| {' | '.join(headings)} |", "|---" * len(headings) + "|", *lines]) + "\n"


def _columns(listed: Iterable[Column], known: Iterable[str] = ()) -> str:
    left_out = {*DEFAULTS, *OPTIONS, "solver", "alpha", "p", *known}
    own = (c for c in listed if c.name not in left_out and "_ci_" not in c.name)
    return _table(("Column", "Unit", "Meaning"), ((c.name, c.unit, c.meaning) for c in own))


def page() -> str:
    keys = "Key", "Default", "Unit", "Meaning"
    shared = [
        ("nodes", DEFAULTS["nodes"], "", "Number of nodes"),
        *((k, c.default, "", f"{c.meaning}: {', '.join(c.values)}") for k, c in CHOICES.items()),
        *((name, None, "", meaning) for name, meaning in FILES.items()),
        *((name, p.default, p.unit, p.meaning) for name, p in SHARED.items()),
    ]
    per_node = ((name, DEFAULTS[name], p.unit, p.meaning) for name, p in PER_NODE.items())
    options = (
        (
            o.name,
            o.default,
            ", ".join(k for k, s in SOLVERS.items() if o in s.options) or "all",
            o.meaning,
        )
        for o in (ALPHA, P, *OPTIONS.values())
    )
    results = columns("results", ())
    stored = [column.name for column in results if not column.name.endswith("rate_bps")]
    parts = [
        INTRODUCTION,
        "## System\n",
        _table(keys, shared),
        "Each node has its own value of these, so they can be distributions or columns "
        "of a table.\n",
        _table(keys, per_node),
        "## Solver settings\n",
        _table(("Key", "Default", "Read by", "Meaning"), options),
        "## Results\n\nEvery key above is a column too. `frontier` also has `point`, and "
        "lacks those\nthat depend on α.\n",
        _columns(results),
        "## Nodes\n\nIt also has the keys of its row, and each per-node key as it was drawn.\n",
        _columns(node_columns(()), stored),
        "## Summaries\n\nEach has the keys of its grid point. A mean comes with "
        "`_ci_low` and `_ci_high`.\n",
        *(f"`{name}`:\n\n{_columns(summary.columns)}" for name, summary in SUMMARIES.items()),
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
