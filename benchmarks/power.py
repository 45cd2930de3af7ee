"""The search over bandwidth and power: how often it proves, and how soon beside its peers."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from djsc_kernel import InfeasibleError, Instance, solve
from djsc_sweep.number_text import format_ratio, with_unit

from . import power_families
from .common import print_head, print_row, timed
from .peers.with_power import prepare_cvxpy, prepare_scip

CASES = Path(__file__).parents[1] / "tests" / "data" / "power.jsonl"
ROUNDS = 5
TIME_LIMIT_S = 2.0
# The constants of the search were chosen on the seeds below this one.
FIRST_SEED = 1000
FAMILY_SIZES = {
    power_families.downlink: {10: 200, 20: 200, 40: 200},
    power_families.alike: {10: 60, 20: 60, 30: 60},
}
DATA_ONLY_SEEDS = 40
# SCIP meets constraints only to 1e-6, so its values can be off by more than that.
SCIP_SLACK = 1e-4

Case = tuple[Instance, float, float]


def _duration(seconds: float) -> str:
    return with_unit(float(seconds), "s", 2)


def _feasible_cases(
    family: Callable[..., Any], n: int, seeds: int, **changes: Any
) -> Iterator[Case]:
    """Yield the instances of a family that are no outage, each with its α and p."""
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        keywords, goal = family(n, seed)
        try:
            yield Instance(**keywords | changes), goal["alpha"], goal["p"]
        except InfeasibleError:
            continue


def _best_times(*calls: Callable[[], Any]) -> list[float]:
    """Return the shortest time of each call. They take turns, so that noise falls on all alike."""
    return np.min([[timed(call)[0] for call in calls] for _ in range(ROUNDS)], axis=0).tolist()


def _reference_cases() -> None:
    """Print the median times on the reference cases, and how often each solver misses."""
    seconds: dict[str, list[float]] = {"exact": [], "sqp": [], "alternating": [], "SCIP": []}
    shares: dict[str, list[float]] = {name: [] for name in seconds}
    proofs = dict.fromkeys(seconds, 0)
    ours = ("exact", "sqp", "alternating")
    for line in CASES.read_text("utf-8").splitlines():
        case = json.loads(line)
        instance, alpha, p = Instance(**case["instance"]), case["alpha"], case["p"]
        calls = [partial(solve, instance, name, alpha, p) for name in ours]
        best = calls[0]()
        assert best.upper_bound
        proofs["exact"] += best.status == "optimal"
        for name, call, time_s in zip(ours, calls, _best_times(*calls), strict=True):
            seconds[name].append(time_s)
            shares[name].append(call().objective / best.objective)

        time_s, scip = timed(prepare_scip(instance, alpha, p))
        seconds["SCIP"].append(time_s)
        shares["SCIP"].append(scip.objective / best.objective)
        proofs["SCIP"] += scip.is_proven
        is_scip_better = scip.objective > best.upper_bound * (1.0 + SCIP_SLACK)
        if is_scip_better or scip.upper_bound < best.objective * (1.0 - SCIP_SLACK):
            print(f"SCIP disagrees on {case['name']}: {scip}, against {best.objective}")

    print_head(
        [
            f"{len(shares['exact'])} cases",
            "Median time",
            "Time / `exact`",
            "Proven",
            "More than 1 % short",
        ]
    )
    for name in seconds:
        median = float(np.median(seconds[name]))
        ratio = format_ratio(median / float(np.median(seconds["exact"])))
        misses = np.count_nonzero(np.array(shares[name]) < 0.99)
        print_row(
            [
                name if name == "SCIP" else f"`{name}`",
                _duration(median),
                ratio,
                proofs[name],
                misses,
            ]
        )


def _families() -> None:
    """Print how many instances of each family are proven within the time limit."""
    print_head(["Family", "N", "Proven", "Worst gap", "Median time"])
    for family, sizes in FAMILY_SIZES.items():
        for n, seeds in sizes.items():
            found = [
                solve(instance, "exact", alpha, p, time_limit_s=TIME_LIMIT_S)
                for instance, alpha, p in _feasible_cases(family, n, seeds)
            ]
            proven = sum(one.status == "optimal" for one in found)
            worst_gap = max(one.gap or 0.0 for one in found)
            median = _duration(float(np.median([one.runtime_s for one in found])))
            print_row(
                [f"`{family.__name__}`", n, f"{proven} of {len(found)}", f"{worst_gap:.0e}", median]
            )


def _data_only() -> None:
    """Print the times of `exact` and of CVXPY on instances without sensing, at p = 1."""
    print_head(
        [
            "Data only",
            "`exact`",
            "CVXPY's solve / `exact`",
            "Build and solve / `exact`",
            "Largest difference",
            "Clarabel failed",
        ]
    )
    changes = {"sensing_weight": 0.0, "block_hz": None}
    for n in (10, 20, 40):
        seconds, differences = [], []
        for instance, alpha, _ in _feasible_cases(
            power_families.downlink, n, DATA_ONLY_SEEDS, **changes
        ):
            ours = partial(solve, instance, "exact", alpha, 1.0)
            theirs = prepare_cvxpy(instance, alpha)
            differences.append(abs(theirs() / ours().objective - 1.0))
            seconds.append(_best_times(ours, theirs, partial(prepare_cvxpy, instance, alpha)))
        exact_s, solve_s, build_s = np.median(seconds, axis=0)
        ratios = format_ratio(solve_s / exact_s), format_ratio((solve_s + build_s) / exact_s)
        print_row(
            [
                f"N = {n}",
                _duration(exact_s),
                *ratios,
                f"{np.nanmax(differences):.0e}",
                np.isnan(differences).sum(),
            ]
        )


def main() -> None:
    _reference_cases()
    _families()
    _data_only()
