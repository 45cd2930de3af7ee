"""What a sweep's author should know about its input. `launch` and the report both say it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from djsc_kernel.backend import PARAMETERS, outside_validity

from ..errors import listed, plural
from ..inputs.caps import DEFAULT_CAP_HZ, default_cap_warning
from ..inputs.drops import Drops
from ..inputs.node_table import NodeTable
from ..inputs.plausibility import implausible
from .distributions import Distribution
from .grid import is_setting
from .node_values import place_nodes, stated_values
from .sweep import Sweep
from .system import System


def _columns(system: System) -> dict[str, Any]:
    columns = system.table.numbers(system.values["total_bandwidth_hz"]) if system.table else {}
    return {key: values for key, values in columns.items() if key not in system.ignored_columns}


def _typical_values(system: System) -> dict[str, Any]:
    values = {
        name: value.quantile(np.array(0.5)) if isinstance(value, Distribution) else value
        for name, value in system.values.items()
        if name in PARAMETERS and value is not None
    }
    return values | _columns(system)


def _default_cap_can_bind(system: System) -> bool:
    if not system.has_default_cap:
        return False
    total_hz = system.values["total_bandwidth_hz"]
    if total_hz <= DEFAULT_CAP_HZ:
        return False
    table = system.table if isinstance(system.table, NodeTable) else None
    low = (table.columns if table else {}).get("min_hz", system.values["min_hz"])
    is_known = isinstance(low, float | list) and system.values["nodes"]
    low = np.broadcast_to(low if is_known else 0.0, system.nodes)
    own = low[table.default_caps] if table and table.default_caps else low
    return own.max() + total_hz - low.sum() > DEFAULT_CAP_HZ


def _about_caps(systems: list[System], remedy: str | None) -> Iterator[str]:
    by_width = sorted(systems, key=lambda system: -system.values["total_bandwidth_hz"])
    if not (widest := next(filter(_default_cap_can_bind, by_width), None)):
        return
    whom, place = "any node", "under [system]"
    if widest.table and (nodes := widest.table.default_caps):
        whom, place = f"{plural('node', len(nodes))} {listed(nodes)}", "in the node table"
    remedy = remedy or f'Write max_hz = "none" {place} to lift it, or "25 %" or "10 MHz" for a cap.'
    yield default_cap_warning(whom, widest.values["total_bandwidth_hz"], remedy)


def _about_values(systems: list[System]) -> Iterator[str]:
    """Once for each key. Only a key's least and greatest value can be the first to be odd."""
    suspects = {system.values["node_table"]: system for system in systems}
    for name in PARAMETERS:
        column = [system.values[name] for system in systems]
        distinct = dict(zip(column, systems, strict=True))
        numbers = sorted(value for value in distinct if isinstance(value, float) and value)
        others = [value for value in distinct if isinstance(value, Distribution)][:100]
        suspects |= {
            (name, value): distinct[value] for value in (*numbers[:1], *numbers[-1:], *others)
        }
    warnings: dict[str, str] = {}
    for system in {id(system): system for system in suspects.values()}.values():
        warnings = dict(implausible(_typical_values(system))) | warnings
    yield from warnings.values()
    ignored = (item for system in systems for item in system.ignored_columns.items())
    for key, reason in dict(ignored).items():
        yield f"ignoring the node table's column {key}, because {reason}."
    for system in {system.values["node_table"]: system for system in systems}.values():
        for name, value in system.table.scalars.items() if system.table else ():
            if value != system.values[name]:
                yield (
                    f"{system.values['node_table']}: its {name} of {value} is not used; "
                    "[system] sets that."
                )


def _about_path_loss(systems: list[System]) -> Iterator[str]:
    """From the extremes that a draw can take, but for one in a thousand."""
    shares = np.array([0.001, 0.5, 0.999])
    warnings: dict[str, str] = {}
    for system in (system for system in systems if system.values["path_loss"]):
        columns = _columns(system)
        if isinstance(system.table, Drops) and "x_m" in columns:  # Its extremes are no positions.
            whole = system.table.slice(range(system.table.trials)).columns
            columns = {key: whole[key] for key in columns if key != "max_hz"}
        with np.errstate(all="ignore"):
            values = stated_values(system, columns, lambda _: shares[:, None])
            place_nodes(system, values, lambda _: np.array([[0.0], [0.5], [1.0]]))
        for warning in outside_validity(system.values["path_loss"], values):
            warnings.setdefault(warning.split()[0] + system.values["path_loss"], warning)
    yield from warnings.values()


def _about_fading(systems: list[System]) -> Iterator[str]:
    for name in sorted({name for system in systems for name in system.unstated_channels}):
        yield (
            f"{name} is not stated, so it is the paper's uniform(0.5, 1), which takes up to 6 dB "
            f'off the link. Write {name} = 1 under [system] for no fading, or "rayleigh".'
        )


def _about_settings(sweep: Sweep) -> Iterator[str]:
    written = {key for _, grid in sweep.experiments for key in grid.written_keys()}
    methods = {
        id(grid_point.method): grid_point.method for grid_point in sweep.grid_points.values()
    }.values()
    read = {k for m in methods if not m.is_frontier for k, v in m.columns.items() if v is not None}
    for key in sorted(filter(is_setting, written - read)):
        yield f"{key} has no effect, because none of the solvers reads it."
    for name, table in sweep.inputs.node_tables.items():
        if isinstance(table, Drops):
            used = max(
                c.trials for c in sweep.grid_points.values() if c.setup.system.table is table
            )
            if used < table.trials:
                yield f"{name} has {table.trials:,} trials, and only the first {used:,} are used."


def system_warnings(systems: list[System], cap_remedy: str | None = None) -> list[str]:
    return [*_about_caps(systems, cap_remedy), *_about_values(systems), *_about_path_loss(systems)]


def input_warnings(sweep: Sweep) -> list[str]:
    systems = list(
        {
            grid_point.setup.id: grid_point.setup.system
            for grid_point in sweep.grid_points.values()
        }.values()
    )
    notes = [note for table in sweep.inputs.node_tables.values() for note in table.notes]
    return [*notes, *system_warnings(systems), *_about_fading(systems), *_about_settings(sweep)]
