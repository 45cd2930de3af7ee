"""These tests check which allocations of a user's solver are repaired, and how."""

from fractions import Fraction

import pytest

import djsc_sweep
from support import run_spec, write

SOFTMAX = """
import numpy as np
def allocate(instance, alpha, p, rng):
    scores = np.exp(rng.normal(size=len(instance))).astype(np.{precision})
    shares = (scores / scores.sum()).astype(float)
    return instance.min_hz + shares * (instance.total_bandwidth_hz - instance.min_hz.sum())
"""
SOLVER = "grid.solver = 'mine.py:allocate'\n"
# Each node needs 15 kHz for this range resolution, which is c / (2 · 15 kHz).
NEEDS_15_KHZ = f"min_hz = 0\nrange_resolution_m = {299_792_458 / 30_000}"


def row_for(allocation, system="", top=""):
    """Return the row of a solver that returns this allocation for three nodes in 10 MHz."""
    write("mine.py", f"import numpy as np\ndef allocate(instance, alpha, p): return {allocation}")
    run_spec(f"trials = 1\n{top}\n{SOLVER}[system]\nnodes = 3\n{system}")
    return djsc_sweep.load("run").iloc[0]


def exact_sum(allocation_hz):
    return sum(map(Fraction, allocation_hz))


def test_single_precision_is_no_failure():
    write("mine.py", SOFTMAX.format(precision="float32"))
    assert run_spec(f"trials = 40\n{SOLVER}").failed == 0
    rows = djsc_sweep.load("run")
    assert all(exact_sum(allocation) <= 10**7 for allocation in rows["allocation_hz"])
    assert 0 < rows["repaired_hz"].max() < 5
    repaired = djsc_sweep.load("run", table="tradeoff")["repaired"].item()
    assert repaired == (rows["repaired_hz"] > 0).sum()


def test_half_precision_needs_the_key_that_the_error_names(cli):
    write("mine.py", SOFTMAX.format(precision="float16"))
    assert run_spec(f"trials = 20\n{SOLVER}").failed > 0
    failed = djsc_sweep.load("run", filters={"status": "error"})
    assert failed["error"].str.contains("feasibility_tolerance").all()
    tolerant = f"trials = 20\nfeasibility_tolerance = 2e-3\n{SOLVER}"
    assert run_spec(tolerant, retry_failed=True).failed == 0
    assert "matches the stored row" in cli("replay", "run", failed["row_id"].iloc[0])[0]


@pytest.mark.parametrize(
    ("allocation", "system", "repaired_hz"),
    [
        ("[2e6, 3e6, 5e6 + 900]", "", 900),
        ("[-40, 3e6, 5e6]", "min_hz = 0", 40),
        ("[9_950, 3e6, 4e6 + 7]", "max_hz = 4e6", 57),
        ("[1e7 / 3] * 3", "", 0),
        ("[14_999, 3e6, 5e6]", NEEDS_15_KHZ, 1),
        ("[14_999, 3e6, 7e6 - 14_999]", NEEDS_15_KHZ, 2),
        ("[15_000, 3e6, 7e6 - 14_100]", NEEDS_15_KHZ, 900),
        ("[2e6 - 3, 3e6 + 4, 5e6]", "blocks = 10", 7),
    ],
)
def test_rounding_is_repaired_and_recorded(allocation, system, repaired_hz):
    row = row_for(allocation, system)
    assert (row["status"], row["nodes_below_floor"]) == ("heuristic", 0)
    assert row["repaired_hz"] == pytest.approx(repaired_hz)
    assert exact_sum(row["allocation_hz"]) <= 10**7
    least_hz = 15_000 - 1e-9 if system == NEEDS_15_KHZ else row["min_hz"]
    assert min(row["allocation_hz"]) >= least_hz


def test_a_guarantee_is_judged_by_the_need_of_its_own_node():
    # Both nodes lack far less than the tolerance of the whole band, which is 1 kHz.
    row = row_for("[14_980, 14_990, 5e6]", NEEDS_15_KHZ)
    assert (row["status"], row["nodes_below_floor"]) == ("below_floor", 1)
    assert row["allocation_hz"].tolist() == pytest.approx([14_980, 15_000, 5e6])


@pytest.mark.parametrize(("shortfall_hz", "status"), [(900, "heuristic"), (1100, "below_floor")])
def test_a_large_node_may_lack_no_more_than_the_tolerance_of_the_band(shortfall_hz, status):
    needs_2_mhz = f"range_resolution_m = {299_792_458 / 4e6}"
    assert row_for(f"[2e6 - {shortfall_hz}, 3e6, 5e6]", needs_2_mhz)["status"] == status


def test_raising_a_node_to_its_minimum_hides_no_outage():
    # Node 0 needs 150 Hz and gets none. Node 1 has what it needs, though it is short of min_hz.
    row = row_for("[0, 200, 5e6]", "min_hz = 500\nrange_resolution_m = 1e6")
    assert (row["status"], row["nodes_below_floor"]) == ("below_floor", 1)
    assert row["repaired_hz"] == 800


def test_a_tolerance_of_zero_still_allows_for_double_precision():
    row = row_for("[1e7 / 3 + 1e-9] * 3", top="feasibility_tolerance = 0")
    assert row["status"] == "heuristic" and exact_sum(row["allocation_hz"]) <= 10**7


@pytest.mark.parametrize(
    ("allocation", "system", "tolerance", "error"),
    [
        ("[2e6, 3e6, 5e6 + 1100]", "", 1e-4, "off by 0.00011 .* feasibility_tolerance"),
        ("[4e6, 3e6, 3e6]", "blocks = 8\nblock_hz = 1e6", 1e-4, "instance.blocks .* too much"),
        ("[2e6, 3e6, 5e6 + 1]", "", 0, "feasibility_tolerance, which is 0"),
        ("[8e3, 3e6, 5e6]", "min_data_rate_bps = 1e6", 1e-4, "min_hz = 10000 .* feasibility_tol"),
        ("[1e6, 3e6, 5e6]", "max_hz = 4e6", 1e-4, "node 2 .* feasibility_tolerance"),
        ("[2e6 - 2e3, 3e6, 5e6]", "blocks = 10", 1e-4, "no multiple .* raise the spec's"),
        ("[1.5e6, 3e6, 5e6]", "blocks = 10", 0.1, "round to whole blocks"),
        ("[2.1e6, 3e6, 5e6]", "blocks = 100", 0.1, "101 blocks of 100"),
        ("[0, 3e6, 5e6]", "blocks = 100", 0.1, "node 0 gets 0 Hz, outside min_hz"),
        ("[1e6, np.inf, 1e6]", "", 1e-4, "node 1 gets inf Hz"),
        ("np.float16([1e4, np.inf, 1e4])", "", 1e-4, "float16 holds at most 65504 Hz"),
    ],
)
def test_more_than_rounding_is_an_error(allocation, system, tolerance, error):
    row_for(allocation, system, top=f"feasibility_tolerance = {tolerance}")
    rows = djsc_sweep.load("run")
    assert rows["status"].item() == "error" and rows["repaired_hz"].isna().all()
    assert rows["error"].str.contains(error).all(), rows["error"].item()


@pytest.mark.parametrize(
    "system",
    [
        "block_hz = 3333333.3334\nmax_hz = 6666666.6668",  # The blocks barely fit the band.
        "blocks = 3\nutility = 'mine.py:thirds'\nmin_utility = 0.33333333333334",
    ],
)
def test_what_exact_may_return_is_no_fault_in_a_users_solver(system):
    write(
        "mine.py",
        "import numpy as np\n"
        "def two_and_one(instance, alpha, p): return np.array([2, 1]) * instance.block_hz\n"
        "def thirds(instance, bandwidth_hz): return np.rint(bandwidth_hz / instance.block_hz) / 3",
    )
    grid = "grid.solver = ['exact', 'mine.py:two_and_one']"
    run = run_spec(f"trials = 1\n{grid}\n[system]\nnodes = 2\n{system}")
    assert set(djsc_sweep.load(run)["status"]) == {"optimal", "heuristic"}
