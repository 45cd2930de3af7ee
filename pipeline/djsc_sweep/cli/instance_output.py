"""Print the answer of `solve` as text or JSON, and save it as CSV."""

import dataclasses
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from djsc_kernel import Instance, Solution, metrics
from djsc_kernel.backend import JOINT, batch_of

from ..files import open_atomically
from ..measures import spectral_efficiency
from ..number_text import percent, with_unit
from ..spec.gains import FADED_SNRS, at_power_share
from .instance_values import print_json, unspent_power_w
from .output_files import write_csv
from .terminal import print_table, say

# The significant digits of a node's bandwidth and rates, and of the objective and its two terms.
_NODE_DIGITS = 5
_OBJECTIVE_DIGITS = 7


class SolvedInstance(NamedTuple):
    """Hold an instance, the method with which `solve` solved it, and the answer."""

    instance: Instance
    node_names: list[str]
    services: list[str]  # The service of each node. It is empty if there are no services.
    snrs_db: Mapping[str, list[float]]  # For each node, by the columns of the table `nodes`.
    states_nu: bool  # Whether the radar is stated as ν or ν·B, which leaves its echo's SNR open.
    solver: str
    alpha: float
    p: float
    power_rule: str
    solution: Solution
    joint_bound: float | None  # Under a power rule, a bound on the objective with free powers.
    extras: Mapping[str, object]  # The further values that a custom solver returned, by name.
    utility_unit: str  # It is empty if the utilities have no unit.


def print_solution(solved: SolvedInstance) -> None:
    """Print a table with a row for each node, and then the values of the whole solution."""
    _print_node_table(solved)
    say()
    say(_describe_snrs(solved))
    say()
    _print_totals(solved)


def print_solution_json(solved: SolvedInstance) -> None:
    """Print the fields of the solution, and the method that found it, as one JSON object."""
    solution = solved.solution
    document = dataclasses.asdict(solution)
    if math.isnan(solution.runtime_s):
        document["runtime_s"] = None  # JSON has no NaN.
    document["gap"] = _proven_gap(solved)
    if solved.power_rule != JOINT:
        document["gap_under_rule"] = solution.gap
        document["joint_upper_bound"] = solved.joint_bound
    if solution.power_w is not None:
        document["power_rule"] = solved.power_rule
        document["unspent_w"] = unspent_power_w(solved.instance, solution.power_w)
    document["unspent_hz"] = _unspent_hz(solved)
    document["names"] = solved.node_names
    if solved.services:
        document["services"] = solved.services
    # JSON cannot hold the SNR of a link without a signal, or the NaN of a node without bandwidth.
    for name, values in {**solved.snrs_db, **_spectral_efficiencies(solved)}.items():
        document[name] = [value if math.isfinite(value) else None for value in values]
    if solved.extras:
        document["extras"] = solved.extras
    blocks = _blocks_per_node(solved)
    if blocks is not None:
        document["blocks"] = blocks
    document["solver"] = solved.solver
    document["alpha"] = solved.alpha
    document["p"] = solved.p
    print_json(document)


def save_solution_csv(solved: SolvedInstance, path: Path) -> None:
    """Write a CSV file with a row for each node."""
    columns: dict[str, Sequence[object]] = {"name": solved.node_names, **_numbers_per_node(solved)}
    if solved.services:
        columns["service"] = solved.services
    headings = list(columns)
    rows = zip(*columns.values(), strict=True)
    # "utf-8-sig" starts the file with a byte-order mark, which makes Excel read the names as UTF-8.
    with open_atomically(path) as binary, io.TextIOWrapper(binary, "utf-8-sig", newline="") as file:
        write_csv(file, headings, rows)


def _print_node_table(solved: SolvedInstance) -> None:
    """Print each node's bandwidth, power, rates, utility and SNRs."""
    numbers = _numbers_per_node(solved)

    def formatted(column: str, unit: str) -> list[str]:
        return [with_unit(value, unit, _NODE_DIGITS) for value in numbers[column]]

    columns = {"Node": solved.node_names}
    if solved.services:
        columns["Service"] = solved.services
    text_columns = len(columns)
    if solved.instance.blocks:
        columns["Blocks"] = [str(count) for count in numbers["blocks"]]
    columns["Bandwidth"] = formatted("bandwidth_hz", "Hz")
    columns["Share"] = [percent(share) for share in numbers["share"]]
    if "power_w" in numbers:
        columns["Power"] = formatted("power_w", "W")
    columns["Data rate"] = formatted("data_rate_bps", "bit/s")
    columns["Estimation rate"] = formatted("estimation_rate_bps", "bit/s")
    columns["Utility"] = formatted("utility_bps", solved.utility_unit)
    for heading, name in _shown_snrs(solved).items():
        columns[heading] = [f"{snr_db:z.1f} dB" for snr_db in numbers[FADED_SNRS[name]]]
    rows = zip(*columns.values(), strict=True)
    print_table(list(columns), rows, text_columns=text_columns)


def _shown_snrs(solved: SolvedInstance) -> dict[str, str]:
    """Return the name of the SNR that the table shows for each link, by its heading."""
    radar = {"ν·B": "radar_snr_db"} if solved.states_nu else {"Echo SNR": "echo_snr_db"}
    return {"Radio SNR": "comm_snr_db", **radar}


def _describe_snrs(solved: SolvedInstance) -> str:
    """Return the note below the table, which says what its SNRs are."""
    snrs_db = solved.snrs_db
    faded_db = {name: np.array(snrs_db[faded]) for name, faded in FADED_SNRS.items()}
    unfaded_db = {name: np.array(snrs_db[name]) for name in FADED_SNRS}
    where = "over the whole band"
    power_w = solved.solution.power_w
    if power_w is not None and solved.instance.total_power_w:
        where += " at each node's own power"
        share = power_w / solved.instance.total_power_w
        unfaded_db = {name: at_power_share(snr_db, share) for name, snr_db in unfaded_db.items()}
    has_fading = any((faded_db[name] != unfaded_db[name]).any() for name in FADED_SNRS)
    fading = "after fading and shadowing" if has_fading else "with no fading added"
    note = f"{' and '.join(_shown_snrs(solved))} are {where}, {fading}."
    if solved.states_nu:
        note += "\nν·B is the radar's estimation gain. To state the echo's SNR, use echo_snr_db."
    return note


def _print_totals(solved: SolvedInstance) -> None:
    """Print a line for each value of the whole solution, such as its objective and its status."""
    solution = solved.solution
    unit = solved.utility_unit
    objective = with_unit(solution.objective, unit, _OBJECTIVE_DIGITS)

    say(f"Bandwidth   {_describe_bandwidth(solved)}")
    if solution.power_w is not None:
        say(f"Power       {_describe_power(solved)}")
    say(f"Objective   {objective} (α = {solved.alpha:g}, p = {solved.p:g})")
    say(f"Efficiency  {with_unit(solution.efficiency, unit, _OBJECTIVE_DIGITS)}")
    say(f"Fairness    {with_unit(solution.fairness, unit, _OBJECTIVE_DIGITS)}")
    say(f"Proven gap  {_describe_gap(solved)}")
    rule = "" if solved.power_rule == JOINT else f", under power_rule = {solved.power_rule}"
    say(f"Status      {solution.status} ({solved.solver}{rule})")
    for name, value in solved.extras.items():
        say(f"{name:<11} {_describe_extra(value)}")


def _proven_gap(solved: SolvedInstance) -> float | None:
    """Return the proven gap to the optimum. Under a power rule too, that is the joint optimum."""
    if solved.power_rule == JOINT:
        return solved.solution.gap
    return dataclasses.replace(solved.solution, upper_bound=solved.joint_bound).gap


def _describe_gap(solved: SolvedInstance) -> str:
    """Return the proven gap as text. Under a power rule, it also gives the gap within the rule."""
    gap = _proven_gap(solved)
    if solved.power_rule == JOINT:
        return "none: this solver proves no bound" if gap is None else percent(gap)
    text = f"{'none' if gap is None else percent(gap)} to the joint optimum"
    if solved.solution.gap is not None:
        text += f", and {percent(solved.solution.gap)} to the best under the rule"
    return text


def _describe_extra(value: object) -> str:
    """Return an extra of a custom solver as short text. Of a sequence, it gives the two ends."""
    if value is None:
        return "not finite"
    if isinstance(value, float):
        return with_unit(value, "")
    if isinstance(value, list) and len(value) > 1:
        first = _describe_extra(value[0])
        last = _describe_extra(value[-1])
        return f"{len(value):,} values, from {first} to {last}"
    return str(value)


def _describe_bandwidth(solved: SolvedInstance) -> str:
    """Return a text such as "10 MHz in 50 blocks, of which 2 MHz (20 %) is unspent"."""
    budget_hz = batch_of(solved.instance).budget
    text = with_unit(budget_hz, "Hz")
    if solved.instance.blocks:
        text += f" in {solved.instance.blocks} blocks"
    unspent_hz = _unspent_hz(solved)
    if unspent_hz:
        amount = with_unit(unspent_hz, "Hz", _NODE_DIGITS)
        text += f", of which {amount} ({percent(unspent_hz / budget_hz)}) is unspent"
    return text


def _describe_power(solved: SolvedInstance) -> str:
    """Return a text such as "40 W, of which 10 W (25 %) is unspent"."""
    total_w = solved.instance.total_power_w
    assert total_w
    text = with_unit(total_w, "W")
    unspent_w = unspent_power_w(solved.instance, solved.solution.power_w)
    if unspent_w:
        amount = with_unit(unspent_w, "W", _NODE_DIGITS)
        text += f", of which {amount} ({percent(unspent_w / total_w)}) is unspent"
    return text


def _numbers_per_node(solved: SolvedInstance) -> dict[str, Sequence[float]]:
    """Return the numeric columns of the CSV file by their headings, with a value for each node."""
    instance = solved.instance
    allocation_hz = solved.solution.allocation_hz
    power_w = solved.solution.power_w
    numbers: dict[str, Sequence[float]] = {
        "bandwidth_hz": allocation_hz.tolist(),
        "share": (allocation_hz / instance.total_bandwidth_hz).tolist(),
        "data_rate_bps": instance.data_rates(allocation_hz, power_w).tolist(),
        "estimation_rate_bps": instance.estimation_rates(allocation_hz, power_w).tolist(),
        "utility_bps": solved.solution.utilities.tolist(),
    }
    blocks = _blocks_per_node(solved)
    if blocks is not None:
        numbers["blocks"] = blocks
    if power_w is not None:
        numbers["power_w"] = power_w.tolist()
    numbers.update(solved.snrs_db)
    numbers.update(_spectral_efficiencies(solved))
    return numbers


def _spectral_efficiencies(solved: SolvedInstance) -> dict[str, list[float]]:
    """Return each node's spectral efficiency, under the name of its column."""
    allocation_hz = solved.solution.allocation_hz
    data_rate_bps = solved.instance.data_rates(allocation_hz, solved.solution.power_w)
    return {"spectral_efficiency": spectral_efficiency(data_rate_bps, allocation_hz).tolist()}


def _blocks_per_node(solved: SolvedInstance) -> list[int] | None:
    """Return how many resource blocks each node gets, or None if the band has no blocks."""
    blocks = batch_of(solved.instance).blocks
    if not blocks:
        return None
    return blocks.in_blocks(solved.solution.allocation_hz).tolist()


def _unspent_hz(solved: SolvedInstance) -> float:
    """Return the bandwidth that the solution gives to no node."""
    budget_hz = batch_of(solved.instance).budget
    return float(metrics.unspent_hz(solved.solution.allocation_hz, budget_hz))
