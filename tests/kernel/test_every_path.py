"""Every way of computing a utility gives the same answer, at unusual values of every parameter.

The cases are generated from the declarations, so a new parameter of `Instance` is covered as soon
as it is declared.
"""

import functools
import itertools

import numpy as np
import pytest

import djsc_sweep
from djsc_kernel import InputError, Instance, solve, solve_many
from djsc_kernel.backend import (
    NODE_FIELDS,
    OF_POWER,
    PARAMETERS,
    SOLVERS,
    Results,
    batch_of,
    measure_batch,
)
from djsc_kernel.model import array_rates
from support import feasible_grid, plain_utilities

TOTAL_HZ = 1e7
ALPHA, P = 0.5, 2.0
# The data rate and the estimation rate both matter in this instance.
USUAL = {"tau": [3e7, 1e8, 4e8], "nu": [2e-5, 3e-6, 1e-6], "t_pri_s": 2e-7}
UNEVEN = (0.9, 0.3, 0.6)  # A parameter gets these, in some order and times one common factor.
# The bounds on a node's power change no rate. tests/kernel/joint covers them.
each_parameter = pytest.mark.parametrize("name", [n for n in NODE_FIELDS if n not in OF_POWER])


def make(changes, **more):
    return Instance(**USUAL | changes, total_bandwidth_hz=TOTAL_HZ, **more)


@functools.cache
def unusual_values(name):
    """Return three values of a parameter that are valid and that change the optimum by over 1 %.

    They are as near to the parameter's usual size as that allows.
    """
    usual_size = np.mean(USUAL.get(name, PARAMETERS[name].default or 1.0))
    usual_optimum = solve(make({}), "exact", ALPHA, P).objective
    for exponent in sorted(np.arange(-12, 12, 0.1), key=abs):
        for pattern in itertools.permutations(UNEVEN):
            values = np.array(pattern) * usual_size * 10.0**exponent
            if PARAMETERS[name].allowed.whole_numbers:
                values = np.ceil(values)
            try:
                make({name: values}, blocks=20)
                optimum = solve(make({name: values}), "exact", ALPHA, P).objective
            except InputError:
                continue
            if abs(optimum / usual_optimum - 1) > 0.01:
                return values
    pytest.fail(f"no value of {name} changes the optimum, so the solvers do not use it")


def measured_by_compiled_code(instance, allocations):
    batch = batch_of(instance).take(np.zeros(len(allocations), int))
    results = Results.missing(*allocations.shape)
    results.allocation_hz[:] = allocations
    measure_batch(batch, results, ALPHA, P)
    return results


@each_parameter
def test_arrays_agree_with_compiled_code_and_with_the_printed_formula(name):
    instance = make({name: unusual_values(name)})
    x = feasible_grid(instance, 9)
    compiled = measured_by_compiled_code(instance, x)
    totals = compiled.records
    assert instance.utilities(x) == pytest.approx(compiled.utilities, rel=1e-13)
    assert instance.data_rates(x).sum(axis=1) == pytest.approx(totals["data_rate_bps"], rel=1e-13)
    assert instance.estimation_rates(x).sum(axis=1) == pytest.approx(
        totals["estimation_rate_bps"], rel=1e-13
    )
    assert plain_utilities(instance, x) == pytest.approx(compiled.utilities, rel=1e-13)


@each_parameter
def test_the_solvers_optimise_what_is_measured(name):
    changes = {name: unusual_values(name)}
    instance = make(changes)
    on_grid = measured_by_compiled_code(instance, feasible_grid(instance, 201)).records["objective"]
    best = solve(instance, "exact", ALPHA, P)
    assert best.status == "optimal" and best.upper_bound >= on_grid.max()
    assert best.objective == pytest.approx(on_grid.max(), rel=5e-3)
    concave_optimum = solve(instance, "exact", ALPHA, p=1).objective
    has_kink = name == "max_spectral_efficiency"
    for solver in ("sqp",) if has_kink else ("fptas", "sqp"):  # At p = 1, they find the optimum.
        found = solve(instance, solver, ALPHA, p=1)
        assert found.objective == pytest.approx(concave_optimum, rel=1e-5)
    per_node = USUAL | changes
    many = solve_many(
        **per_node | {"tau": [per_node["tau"]]}, total_bandwidth_hz=TOTAL_HZ, alpha=ALPHA
    )
    assert many.objective.tolist() == [best.objective]


@each_parameter
def test_sqp_sees_the_same_values_and_their_slopes(name):
    if name == "max_spectral_efficiency":
        pytest.skip("with a ceiling, sqp solves a joint problem and does not use these curves")
    instance = make({name: unusual_values(name)})
    curves = array_rates.scaled_curves(batch_of(instance).nodes[0], 1e6, np.ones(3))
    x = np.array([2e6, 3e6, 4e6])
    values, slopes = array_rates.values_and_slopes(curves, x / 1e6)
    around = measured_by_compiled_code(instance, np.array([x - 100, x, x + 100])).utilities
    assert values == pytest.approx(around[1], rel=1e-13)
    assert slopes / 1e6 == pytest.approx((around[2] - around[0]) / 200, rel=1e-7)


@each_parameter
def test_the_optimum_on_blocks_is_the_best_of_all_that_are_measured(name):
    instance = make({name: unusual_values(name)}, blocks=20)
    x = np.array(list(itertools.product(range(21), repeat=3))) * instance.block_hz
    within_bounds = ((x >= instance.min_hz) & (x <= instance.max_hz)).all(axis=1)
    x = x[within_bounds & (x.sum(axis=1) <= TOTAL_HZ)]
    optimum = measured_by_compiled_code(instance, x).records["objective"].max()
    best = solve(instance, "exact", ALPHA, P)
    assert (best.objective, best.upper_bound) == pytest.approx((optimum, optimum), rel=1e-9)
    for solver in SOLVERS:
        found = solve(instance, solver, ALPHA, P)
        assert found.utilities == pytest.approx(instance.utilities(found.allocation_hz), rel=1e-13)


@each_parameter
@pytest.mark.parametrize(
    ("floor", "rates_of"),
    [
        ("min_data_rate_bps", Instance.data_rates),
        ("min_estimation_rate_bps", Instance.estimation_rates),
        ("min_utility", Instance.utilities),
    ],
)
def test_a_rate_floor_needs_the_bandwidth_that_gives_that_rate(name, floor, rates_of):
    changes = {name: unusual_values(name)}
    without_floor = make(changes | {floor: 0.0})
    x = 0.9 * without_floor.min_hz + 0.1 * solve(without_floor, "equal").allocation_hz
    instance = make(changes | {floor: rates_of(without_floor, x)})
    assert instance.min_hz == pytest.approx(x, rel=1e-9)


@each_parameter
def test_the_joint_search_agrees_at_fixed_powers(name):
    changes = {name: unusual_values(name)}
    per_node = USUAL | changes
    for gain in ("tau", "nu"):  # Each node has a quarter of the power.
        per_node[gain] = 4 * np.array(per_node[gain])
    pinned = make(per_node, total_power_w=8.0, min_power_w=2.0, max_power_w=2.0)
    optimum = solve(make(changes), "exact", ALPHA, P).objective
    assert solve(pinned, "exact", ALPHA, P).objective == pytest.approx(optimum, rel=2e-6)


@each_parameter
def test_a_sweep_stores_the_same_rows_and_nodes(name, tmp_path):
    per_node = {"min_hz": 0.0} | USUAL | {name: unusual_values(name)}
    table = np.column_stack([np.broadcast_to(values, 3) for values in per_node.values()])
    np.savetxt(tmp_path / "nodes.csv", table, delimiter=",", header=",".join(per_node), comments="")
    system = {"node_table": "nodes.csv", "comm_channel": 1, "radar_channel": 1}
    spec = {"trials": 1, "system": system, "grid": {"alpha": ALPHA, "p": P}}
    run = djsc_sweep.launch(spec, "run", workers=0, report=False, progress=False)
    (row,) = djsc_sweep.load(run).itertuples()
    nodes = djsc_sweep.load(run, table="nodes")
    assert row.objective == pytest.approx(solve(make(per_node), "exact", ALPHA, P).objective)
    assert nodes[name].tolist() == pytest.approx(per_node[name])
    assert nodes["data_rate_bps"].sum() == pytest.approx(row.data_rate_bps, rel=1e-13)
    assert nodes["estimation_rate_bps"].sum() == pytest.approx(row.estimation_rate_bps, rel=1e-13)
