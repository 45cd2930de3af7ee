"""A system's random instances. A draw depends only on (seed, trial, node, quantity)."""

import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from djsc_kernel import InputError
from djsc_kernel.backend import (
    OF_INSTANCE,
    OF_LINK,
    PER_NODE,
    SCENARIOS,
    Batch,
    Floats,
    link_gains,
    loss_and_sigma_db,
    make_link,
    node_table,
)

from ..inputs.drops import Drops, Slice
from .distributions import Distribution, standard_normal
from .system import System

Values = dict[str, Any]  # By per-node parameter: a number, one per node, or [trial, node].
Draw = Callable[[str], Any]  # A quantity's uniform numbers.
_DEFAULT_LINK = {name: p.default for name, p in OF_LINK.items() if p.default is not None}


def uniforms(seed: int, quantity: str, trials: range, nodes: int) -> Floats:
    """[trial, node] in (0, 1).

    Philox is a keyed function of its counter. The key is (seed, quantity), the counter is
    (trial, node // 4), and the four words of the output serve four nodes.
    """
    key = np.array([seed, zlib.crc32(quantity.encode())], dtype=np.uint64)
    generator = np.random.Philox(key=key, counter=[trials.start, 0, 0, 0])
    words = []
    for _ in range(0, nodes, 4):
        words.append(generator.random_raw((len(trials), 4)))
        generator.advance(2**64 - len(trials))
    return ((np.hstack(words)[:, :nodes] >> np.uint64(12)) + 0.5) * 2.0**-52


def place_nodes(system: System, values: Values, draw: Draw) -> None:
    """Add the ranges that follow from a cell or from positions."""
    if outer := system.values["cell_radius_m"]:
        inner, angle = system.values["cell_inner_radius_m"], 2.0 * np.pi * draw("cell_angle")
        radius = np.sqrt(inner**2 + draw("cell_area") * (outer**2 - inner**2))
        values |= {"x_m": radius * np.cos(angle), "y_m": radius * np.sin(angle)}
        values["comm_range_m"] = radius
    elif "x_m" in values:
        values["comm_range_m"] = np.hypot(values["x_m"], values["y_m"])
    if (target_m := system.values["target_distance_m"]) is not None:
        values["target_range_m"] = np.hypot(target_m - np.asarray(values["x_m"]), values["y_m"])


def _add_scenario(system: System, values: Values, draw: Draw) -> None:
    scenario = system.values["path_loss"]
    link = make_link(scenario, values)
    chance = values.get("line_of_sight", SCENARIOS[scenario].sight(link))
    values["line_of_sight"] = clear = (draw("sight") < chance).astype(float)
    if system.draws_shadowing:
        sigma_db = loss_and_sigma_db(scenario, link, clear)[1]
        values["comm_shadowing_db"] = sigma_db * standard_normal(draw("comm_shadowing_db"))


def _add_gains(system: System, values: Values) -> None:
    """Replace `tau` and `nu` by those of the instance, after fading."""
    given, total_hz = _DEFAULT_LINK | values, system.values["total_bandwidth_hz"]
    gains = link_gains(
        system.values["link_budget"] or "physical", system.values["path_loss"], given
    )
    for name, link, per_snr, gain in zip(
        ("tau", "nu"), ("comm", "radar"), (total_hz, 1.0 / total_hz), gains, strict=True
    ):
        if f"{link}_snr_db" in values:
            given[name] = per_snr * 10.0 ** (values[f"{link}_snr_db"] / 10.0)
        if name in given:
            loss = 10.0 ** (np.asarray(given[f"{link}_shadowing_db"]) / 10.0)
            gain = np.square(given[f"{link}_channel"]) * given[name] / loss
        values[name] = gain


def stated_values(system: System, columns: Values, draw: Draw) -> Values:
    """Each per-node parameter that the spec or the table states."""
    values = {
        k: np.asarray(v, float) for k, v in columns.items() if k not in system.ignored_columns
    }
    for name in PER_NODE:
        value = system.values[name]
        if value is not None:
            values[name] = value.quantile(draw(name)) if isinstance(value, Distribution) else value
    return values


def _out_of_range(values: Values, shape: tuple[int, int]) -> dict[int, InputError]:
    faults = {}
    for name, drawn in values.items():
        words, holds = PER_NODE[name].allowed
        if isinstance(drawn, np.ndarray) and not holds(drawn).all():
            drawn = values[name] = np.broadcast_to(drawn, shape).copy()
            for row, node in np.argwhere(~holds(drawn)).tolist():
                faults[row] = InputError(
                    f"node {node}: {name} was drawn as {drawn[row, node]:g} but must be {words}; "
                    "give its distribution a limit, or move the node"
                )
                drawn[row, node] = 1.0
    return faults


class DrawnTrials(NamedTuple):
    """Some trials that have equally many nodes."""

    trials: np.ndarray
    values: Values  # With all that was derived, and `tau` and `nu` after fading.
    batch: Batch  # Settled.
    faults: dict[int, InputError]  # By row, for those that are no valid instance.

    def columns(self) -> dict[str, Floats]:
        """Every value as [row, node]."""
        return {name: np.broadcast_to(v, self.batch.nodes.shape) for name, v in self.values.items()}

    def take(self, rows: np.ndarray) -> "DrawnTrials":
        values = {name: v[rows] if np.ndim(v) == 2 else v for name, v in self.values.items()}
        return DrawnTrials(self.trials[rows], values, self.batch.take(rows), {})


def build(
    system: System, trials: np.ndarray, nodes: int, columns: Values, draw: Draw
) -> DrawnTrials:
    with np.errstate(all="ignore"):  # What overflows is refused below, by name.
        values = stated_values(system, columns, draw)
        place_nodes(system, values, draw)
        faults = _out_of_range(values, (len(trials), nodes))
        if system.values["path_loss"]:
            _add_scenario(system, values, draw)
        _add_gains(system, values)
    table = node_table(
        len(trials), nodes, {name: values[name] for name in (*OF_INSTANCE, "tau", "nu")}
    )
    batch = Batch(table, system.values["total_bandwidth_hz"], system.blocks)
    if system.utility:  # Its floor is on the user's utility, which is yet to be tabulated.
        batch.nodes["min_utility"] = 0.0
    return DrawnTrials(trials, values, batch, batch.settle() | faults)


def draw_trials(
    system: System, seed: int, trials: range, drops: Slice | None = None
) -> Iterator[DrawnTrials]:
    """`drops` has these trials of the system's table, if that has a `trial` column."""
    total_hz, numbers = system.values["total_bandwidth_hz"], np.arange(trials.start, trials.stop)
    if isinstance(system.table, Drops):
        groups = (drops or system.table.slice(trials)).by_size(trials, total_hz)
    else:
        columns = system.table.numbers(total_hz) if system.table else {}
        groups = iter([(slice(None), system.nodes, columns)])
    for rows, nodes, columns in groups:

        def draw(quantity: str, rows: Any = rows, nodes: int = nodes) -> Floats:
            return uniforms(seed, quantity, trials, nodes)[rows]

        yield build(system, numbers[rows], nodes, columns, draw)
