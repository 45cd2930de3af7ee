"""These tests check the rows and the commands with a power budget against plain formulas."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest

import djsc_sweep
from djsc_kernel import Instance, solve
from djsc_kernel.backend import Features, batch_of
from djsc_sweep.errors import BadInputError
from djsc_sweep.spec.method import frontier_method
from djsc_sweep.usercode.answers import checked_solver_answer
from djsc_sweep.usercode.messages import Answer
from djsc_sweep.worker.fan_out import is_heavy
from djsc_sweep.worker.power_repair import repair_with_powers
from manual_support import code_examples
from support import plain_rates, run_spec, write

TAU = np.array([4e8, 2e7])
NU = np.array([1e-4, 3e-5])
NODES = "tau,nu\n4e8,1e-4\n2e7,3e-5\n"
SYSTEM = """[system]
node_table = 'nodes.csv'
total_bandwidth_hz = 1e7
t_pri_s = 1e-5
min_hz = 0
max_hz = 1e7
comm_channel = 1
radar_channel = 1
"""
BUDGET = "total_power_w = 10\n"
FLAGS = ("nodes.csv", "--total-bandwidth", "10MHz", "--t-pri", "10us", "--total-power-w", "10")
# The weak node has exactly this data rate with 5 MHz and 7.5 W. At equal powers no bandwidth is
# enough for it.
FLOOR = "min_data_rate_bps = 1e7\n"


@pytest.fixture(autouse=True)
def node_table(in_own_directory):
    write("nodes.csv", NODES)


def data_rates(x, power_w):
    return x * np.log2(1 + TAU * np.divide(power_w, 10) / np.maximum(x, 1e-9))


def utilities(x, power_w):
    return data_rates(x, power_w) + np.log2(1 + NU * x * np.divide(power_w, 10)) / 2e-5


def objective(x, power_w):
    values = utilities(x, power_w)
    return 0.5 * np.linalg.norm(values, axis=-1) + 0.5 * values.min(axis=-1)


def best_on_a_grid():
    first = np.linspace(0, 1, 801)
    shares = np.column_stack([first, 1 - first])
    return objective(1e7 * shares[:, None], 10 * shares[None]).max()


def write_solver(returned):
    header = "import numpy as np\nfrom djsc_kernel import solve\n"
    write("mine.py", f"{header}def allocate(instance, alpha, p): return {returned}")


def repaired(returned, system, rule):
    """Check and repair the value of an expression, as if a solver had returned it."""
    instance = Instance(TAU, NU, 1e-5, 1e7, **tomllib.loads(system))
    answer = checked_solver_answer(eval(returned), instance, rule, runtime_s=0.0)
    result = repair_with_powers(batch_of(instance), {0: answer}, 1e-4, rule == "flat")
    if result.failures:
        raise BadInputError(result.failures[0].message)
    return result


def row_for(returned, rule):
    write_solver(returned)
    grid = f"grid = {{ solver = 'mine.py:allocate', power_rule = '{rule}', alpha = 0.5, p = 2 }}"
    run_spec(f"trials = 1\n{grid}\n{SYSTEM}{BUDGET}", check_answers=False)
    return djsc_sweep.load("run").iloc[0]


def test_every_rule_is_measured_against_the_joint_optimum(cli):
    grid = "grid = { power_rule = ['joint', 'equal', 'flat'], alpha = 0.5, p = 2 }"
    run_spec(f"trials = 1\n{grid}\n{SYSTEM}{BUDGET}")
    rows = djsc_sweep.load("run").set_index("power_rule")
    best = best_on_a_grid()
    for row in rows.itertuples():
        value = objective(row.allocation_hz, row.power_w)
        assert row.objective == pytest.approx(value)
        assert row.gap == pytest.approx(1 - value / best, abs=1e-4)
        assert "matches the stored row" in cli("replay", "run", row.row_id)[0]
    assert rows["gap"]["equal"] > 0.01
    assert rows["power_w"]["equal"] == pytest.approx([5, 5])
    assert rows["power_w"]["flat"] == pytest.approx(rows["allocation_hz"]["flat"] / 1e6)


def test_a_rule_makes_only_its_own_rows_infeasible():
    write_solver("instance.min_hz")
    grid = "grid = { solver = ['exact', 'mine.py:allocate'], power_rule = ['equal', 'flat'] }"
    run_spec(f"trials = 1\n{grid}\n{SYSTEM}{BUDGET}{FLOOR}")
    rows = djsc_sweep.load("run").set_index(["power_rule", "solver"])
    assert rows.loc["equal", "status"].tolist() == ["infeasible"] * 2
    assert rows.loc["equal", "error"].str.contains("power_rule = 'equal'").all()
    assert rows.loc["flat", "status"].to_dict() == {
        "exact": "optimal",
        "mine.py:allocate": "below_floor",
    }


def test_frontier_rows_have_powers():
    run_spec(f"trials = 1\n{SYSTEM}{BUDGET}[frontier]\n")
    points = djsc_sweep.load("run", table="frontier")
    assert len(points) > 5
    for point in points.itertuples():
        assert point.utilities == pytest.approx(utilities(point.allocation_hz, point.power_w))


@pytest.mark.parametrize("feature", ["has_ceiling", "has_power_budget"])
def test_a_frontier_without_pieces_is_not_spread(feature):
    method = frontier_method(p=2, epsilon=0.001)
    assert is_heavy(method, Features(20))
    assert not is_heavy(method, Features(20, **{feature: True}))


@pytest.mark.parametrize(
    ("returned", "rule", "power_w"),
    [
        ("(4e6, 6e6), (3, 7)", "joint", [3, 7]),
        ("[4e6, 6e6], [3, 7], {'steps': 2}", "joint", [3, 7]),
        ("(4e6, 6e6) if instance.tau[0] == 2e8 else None", "equal", [5, 5]),
        ("[4e6, 6e6], {'steps': 2}", "flat", [4, 6]),
    ],
)
def test_what_a_solver_may_return(returned, rule, power_w):
    row = row_for(returned, rule=rule)
    assert row["power_w"] == pytest.approx(power_w)
    assert row["objective"] == pytest.approx(objective(np.array([4e6, 6e6]), power_w))
    assert bool(row["extras"]) == ("steps" in returned)


@pytest.mark.parametrize(
    ("returned", "system", "rule", "message"),
    [
        ("4e6, 6e6", BUDGET, "joint", "no powers.*power_rule"),
        ("[4e6, 6e6], {0: 3, 1: 7}", BUDGET, "joint", "no powers"),
        ("[4e6, 6e6], [3, 7]", "", "joint", "no total_power_w"),
        ("[4e6, 6e6], [3, 7]", BUDGET, "flat", "'flat' sets the powers"),
        ("[3, 7], [4e6, 6e6]", BUDGET, "joint", "node 1 gets 6000000 W"),
        ("[4e6, 6e6], [3, 7.01]", BUDGET, "joint", "10.01 W of 10.*feasibility_tolerance"),
        ("[4e6, 6e6], [3, np.nan]", BUDGET, "joint", "nan W"),
        ("[2e6, 8e6]", BUDGET + "max_power_w = 7", "flat", "'flat': node 1 gets 8 W"),
    ],
)
def test_what_a_solver_may_not_return(returned, system, rule, message):
    with pytest.raises(BadInputError, match=message):
        repaired(returned, system, rule)


@pytest.mark.parametrize(
    ("returned", "system", "rule", "nodes_below_floor"),
    [
        ("[5e6, 5e6], [2.5, 7.5]", "", "joint", 0),
        ("[5e6, 5e6], [2.5005, 7.4995]", "", "joint", 0),
        ("[5e6, 5e6], [2.5009, 7.5]", "blocks = 10", "joint", 0),
        ("[5e6 + 300, 5e6 - 300], [2.5, 7.5]", "max_power_w = 7.5", "joint", 0),
        ("[5e6, 5e6], [2.51, 7.49]", "", "joint", 1),
        ("[5e6, 5e6], [0, 0]", "", "joint", 2),
        ("[1e7 - 1e7 / np.log2(3) + 300, 1e7 / np.log2(3) - 300]", "", "flat", 0),
        ("[4e6, 6e6]", "blocks = 10", "flat", 1),
    ],
)
def test_floors_are_judged_by_the_rates(returned, system, rule, nodes_below_floor):
    result = repaired(returned, BUDGET + FLOOR + system, rule)
    x, power_w = result.allocation_hz[0], result.power_w[0]
    assert result.is_below_floor.sum() == nodes_below_floor
    assert (data_rates(x, power_w) < 1e7 * (1 - 1e-13)).sum() == nodes_below_floor
    assert power_w.sum() <= 10 and x.sum() <= 1e7
    assert result.repaired_hz[0] < 1000 and result.repaired_w[0] < 0.002
    if rule == "flat":
        assert power_w == pytest.approx(x / 1e6, rel=1e-12)


@pytest.mark.parametrize("rule", ["joint", "flat"])
@pytest.mark.parametrize("floor", ["min_data_rate_bps", "min_utility"])
def test_an_optimum_with_rounding_errors_is_no_outage(rule, floor):
    rng = np.random.default_rng(1)
    for _ in range(10):
        tau = 10 ** rng.uniform(8, 10, 5)
        instance = Instance(tau, 1e-4, 1e-5, 1e7, total_power_w=10, **{floor: 3e6})
        best = solve(instance, alpha=1, p=1, power_rule=rule)
        x, power_w = [best.allocation_hz, best.power_w] * rng.normal(1, 1e-5, (2, 5))
        is_flat = rule == "flat"
        answers = {0: Answer(x, None if is_flat else power_w)}
        result = repair_with_powers(batch_of(instance), answers, 1e-4, is_flat)
        assert not result.failures and not result.is_below_floor.any()
        data, radar = plain_rates(instance, result.allocation_hz[0], result.power_w[0])
        assert (data + radar * (floor == "min_utility")).min() >= 3e6 * (1 - 1e-13)
        assert result.power_w[0] == pytest.approx(best.power_w, rel=1e-3)


def test_other_powers_count_as_an_edit(monkeypatch):
    write_solver("[4e6, 6e6], [float(__import__('os').environ['WATTS']), 5]")
    spec = f"grid.solver = 'mine.py:allocate'\n{SYSTEM}{BUDGET}"
    monkeypatch.setenv("WATTS", "3")
    run_spec(spec, trials=1)
    monkeypatch.setenv("WATTS", "4")
    with pytest.raises(BadInputError, match="another allocation"):
        run_spec(spec, trials=2)


def test_the_documented_solver_gives_equal_snrs():
    examples = code_examples("docs/custom-solver.md", "python")
    (source,) = [code for code in examples if "def invert_channels" in code]
    write("mine.py", source)
    run_spec(f"trials = 1\ngrid.solver = 'mine.py:invert_channels'\n{SYSTEM}{BUDGET}")
    assert djsc_sweep.load("run")["power_w"][0] == pytest.approx([10 / 21, 200 / 21])


def test_solve_shows_the_powers_and_the_gap_to_the_joint_optimum(cli):
    flags = (*FLAGS, "--min-hz", "0", "--max-hz", "10MHz", "--power-rule", "equal")
    answer = json.loads(cli("solve", *flags, "--json", "--csv", "a.csv", "--plot", "a.png")[0])
    x = np.array(answer["allocation_hz"])
    assert answer["gap"] == pytest.approx(1 - objective(x, 5) / best_on_a_grid(), abs=1e-4)
    assert answer["gap_under_rule"] < 1e-5
    nodes = pd.read_csv("a.csv")
    assert nodes["power_w"].tolist() == [5, 5]
    assert nodes["data_rate_bps"].to_numpy() == pytest.approx(data_rates(x, 5))
    assert nodes["faded_comm_snr_db"].to_numpy() == pytest.approx(10 * np.log10(TAU / 2e7))
    text = cli("solve", *flags, "--solver", "fptas", "--workers", "2")[0]
    assert "to the joint optimum" in text and "own power, with no fading" in text


def test_solve_and_frontier_take_powers_from_any_source(cli):
    write_solver("solve(instance, 'equal'), {'steps': 1}")
    answer = json.loads(cli("solve", *FLAGS, "--solver", "mine.py:allocate", "--json")[0])
    assert answer["power_w"] == pytest.approx([5, 5])
    for point in json.loads(cli("frontier", *FLAGS, "--workers", "2", "--json")[0]):
        expected = utilities(np.array(point["allocation_hz"]), point["power_w"])
        assert point["utilities"] == pytest.approx(expected)
    assert "Unspent power" in cli("frontier", *FLAGS, "--max-power-w", "4")[0]
