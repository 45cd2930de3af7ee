"""Resource blocks and tables of utilities, against reference cases and enumeration."""

import itertools

import numpy as np
import pytest

from djsc_kernel import (
    InfeasibleError,
    InputError,
    Instance,
    LimitError,
    frontier,
    solve,
    solve_table,
)
from djsc_kernel.backend import SOLVERS
from support import assert_feasible, case_instance, cases


@pytest.mark.parametrize("case", cases("blocks"), ids=lambda case: case["name"])
def test_reference_instances(case):
    instance, known = case_instance(case), case["best_objective"]
    for solver in SOLVERS:
        solution = solve(instance, solver, case["alpha"], case["p"])
        assert_feasible(instance, solution.allocation_hz)
        blocks = solution.allocation_hz / instance.block_hz
        assert blocks == pytest.approx(blocks.round(), abs=1e-9)
        assert solution.objective <= known * (1 + 1e-9)
        if solver in ("exact", "fptas"):
            assert solution.upper_bound >= known * (1 - 1e-12)
        else:
            assert solution.upper_bound is None
        if solver == "exact":
            assert solution.status == "optimal" and solution.objective == pytest.approx(
                known, rel=1e-9
            )


@pytest.mark.parametrize("case", cases("tables"), ids=lambda case: case["name"])
def test_reference_tables(case):
    solution = solve_table(np.array(case["utilities"], float), case["alpha"], case["p"])
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(case["best_objective"], rel=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_any_table_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    for _ in range(80):
        n, count = rng.integers(1, 5), rng.integers(1, 8)
        table = rng.choice([rng.random((n, count + 1)), rng.integers(3, size=(n, count + 1))])
        table = table * 10 ** rng.uniform(-9, 9)
        table[rng.random(table.shape) < 0.2] = np.nan
        alpha, p, priority = (
            rng.choice([0, 1, rng.random()]),
            rng.choice([1, 2, 40]),
            rng.choice([1, 3], n),
        )
        picks = np.array(
            [k for k in itertools.product(range(count + 1), repeat=n) if sum(k) <= count]
        )
        u = table[range(n), picks]
        u = u[~np.isnan(u).any(axis=1)]
        if not len(u):
            with pytest.raises(InfeasibleError):
                solve_table(table, alpha, p)
            continue
        peak = u.max() or 1.0
        values = alpha * peak * ((u / peak) ** p @ priority) ** (1 / p) + (1 - alpha) * (
            u / priority
        ).min(axis=1)
        solution = solve_table(table, alpha, p, priority=priority)
        assert solution.blocks.sum() <= count
        assert solution.objective == pytest.approx(values.max(), rel=1e-9)
        assert solution.upper_bound >= values.max()


def test_the_frontier_on_blocks_has_only_whole_blocks():
    points = frontier(Instance([1e9, 1e11, 1e13], [1e-3] * 3, 1e-5, 1e7, block_hz=3e5))
    assert len(points) > 3 and all((point.allocation_hz % 3e5 == 0).all() for point in points)


def test_bad_tables_are_refused():
    with pytest.raises(InputError, match="node 1"):
        solve_table([[0, 1], [0, -1]])
    with pytest.raises(LimitError, match="limit"):
        Instance([1] * 100, [1] * 100, 1, 1e9, block_hz=1)
    with pytest.raises(InfeasibleError, match="need 16 Hz of 8 Hz"):
        Instance([1, 1], [1, 1], 1, 10, 4.5, block_hz=4)
