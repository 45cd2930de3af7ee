"""What a sweep's author should know about its input. `launch` and the report both say it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from djsc_kernel.parameters import PARAMETERS

from ..errors import listed, plural
from ..inputs.caps import DEFAULT_CAP_HZ, default_cap_warning
from ..inputs.plausibility import implausible
from ..number_text import with_unit
from .distributions import Distribution
from .grid import SETTING_KEYS
from .sweep import Sweep
from .system import System


def _typical_values(system: System) -> dict[str, Any]:
    values = {
        name: value.quantile(np.array(0.5)) if isinstance(value, Distribution) else value
        for name, value in system.values.items()
        if name in PARAMETERS and value is not None
    }
    return values | system.table_columns


def _default_cap_can_bind(system: System) -> bool:
    if not system.default_cap:
        return False
    low = system.table_columns.get("min_hz", system.values["min_hz"])
    low = np.broadcast_to(0.0 if isinstance(low, Distribution) else low, system.nodes)
    own = low[system.table.default_caps] if system.table and system.table.default_caps else low
    return own.max() + system.values["total_bandwidth_hz"] - low.sum() > DEFAULT_CAP_HZ


def _about_caps(systems: list[System]) -> Iterator[str]:
    if not (capped := list(filter(_default_cap_can_bind, systems))):
        return
    widest = max(capped, key=lambda system: system.values["total_bandwidth_hz"])
    whom, place = "any node", "under [system]"
    if widest.table and (nodes := widest.table.default_caps):
        whom, place = f"{plural('node', len(nodes))} {listed(nodes)}", "in the node table"
    remedy = f'Write max_hz = "none" {place} to lift it, or "25 %" or "10 MHz" for a cap.'
    yield default_cap_warning(whom, widest.values["total_bandwidth_hz"], remedy)


def _about_values(systems: list[System]) -> Iterator[str]:
    """Once for each key. Checking a value takes time, and most systems share most values."""
    seen: set[tuple[str, Any]] = set()
    warnings: dict[str, str] = {}
    for system in systems:
        fresh = {name for name, value in system.values.items() if (name, value) not in seen}
        if "node_table" in fresh:
            fresh |= system.table_columns.keys()
        if fresh & PARAMETERS.keys():
            seen.update(system.values.items())
            warnings = dict(implausible(_typical_values(system), fresh)) | warnings
    yield from warnings.values()
    for system in {system.values["node_table"]: system for system in systems}.values():
        for name, value in system.table.scalars.items() if system.table else ():
            if value != system.values[name]:
                yield (
                    f"{system.values['node_table']}: its {name} of "
                    f"{with_unit(value, PARAMETERS[name].unit)} is not used; [system] sets that."
                )


def _about_settings(sweep: Sweep) -> Iterator[str]:
    written = {key for _, grid in sweep.experiments for axis in grid.axes for key in axis}
    methods = {id(cell.method): cell.method for cell in sweep.cells.values()}.values()
    read = {key for method in methods if not method.is_frontier for key in method.identity}
    for key in SETTING_KEYS:
        if key in written - read:
            yield f"{key} has no effect, because none of the solvers reads it."


def input_warnings(sweep: Sweep) -> list[str]:
    systems = list({cell.site.id: cell.site.system for cell in sweep.cells.values()}.values())
    notes = [note for table in sweep.inputs.node_tables.values() for note in table.notes]
    return [*notes, *_about_caps(systems), *_about_values(systems), *_about_settings(sweep)]
