"""Tests weights, floors, blocks, utilities, 3GPP channels and drops, from a spec to the rows."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import djsc_sweep
from djsc_kernel import Instance, solve, solve_table
from djsc_sweep import BadInputError, load
from support import run_spec, write

STAIRCASE = """
import numpy as np
def mcs(instance, bandwidth_hz):
    snr = instance.tau / np.maximum(bandwidth_hz, 1.0)
    return bandwidth_hz * np.floor(np.log2(1 + snr))
def flat(instance, bandwidth_hz):
    return instance.tau
"""


def assert_replays(cli, rows):
    """Assert that `replay` computes each of these rows again with the same result."""
    for row_id in rows["row_id"]:
        assert "matches the stored row" in "".join(cli("replay", "run", row_id))


def test_weights_and_floors_as_values_axes_and_distributions(cli):
    run_spec("""
trials = 3
frontier = true
[system]
nodes = 3
comm_snr_db = { distribution = "uniform", low = 0, high = 30 }
radar_snr_db = "20 dB"
priority = { distribution = "choice", values = [1, 3] }
t_pri_s = { distribution = "loguniform", low = "1 us", high = "10 us" }
min_data_rate_bps = "1 Mbit/s"
range_resolution_m = "1 km"
[grid]
sensing_weight = [0, 50]
solver = ["exact", "fptas", "alpha_fair", "sqp"]
fairness_order = [0, 2]
""")
    rows, nodes = load("run"), load("run", table="nodes")
    assert len(rows) == 30 and len(nodes) == 90 and (nodes["data_rate_bps"] >= 1e6).all()
    assert (nodes["bandwidth_hz"] >= 149_896).all() and nodes["t_pri_s"].nunique() == 9
    snr = nodes["tau"] / 1e7 / nodes["comm_channel"] ** 2
    assert 10 * np.log10(snr).to_numpy() == pytest.approx(nodes["comm_snr_db"])
    for row in rows[rows["solver"] == "exact"].itertuples():
        row_nodes = nodes[nodes["row_id"] == row.row_id]
        names = "tau", "nu", "t_pri_s", "min_hz", "priority", "sensing_weight", "min_data_rate_bps"
        instance = Instance(
            total_bandwidth_hz=1e7,
            range_resolution_m=1e3,
            **{k: row_nodes[k].to_numpy() for k in names},
        )
        assert solve(instance).objective == row.objective
        assert row.sum_rate_bps == pytest.approx(
            row_nodes[["data_rate_bps", "estimation_rate_bps"]].to_numpy().sum()
        )
    assert_replays(cli, pd.concat([rows[::7], load("run", table="frontier")[:1]]))
    cli("replay", "run", row.row_id, "--save", "saved.json")
    assert json.loads(cli("solve", "saved.json", "--json")[0])["objective"] == row.objective


def test_outage_has_an_interval_and_means_leave_it_out(cli):
    write(
        "spec.toml",
        """trials = 200
[system]
nodes = 1
comm_snr_db = 10
comm_channel = 'rayleigh'
min_data_rate_bps = 2e7""",
    )
    output = "".join(cli("launch", "spec.toml", "--out", "run", "--workers", 0, "--no-report"))
    (summary,) = load("run", table="tradeoff").itertuples()
    interval = stats.binomtest(summary.infeasible, 200).proportion_ci()
    assert (summary.outage_ci_low, summary.outage_ci_high) == pytest.approx(interval)
    assert interval.low < 1 - np.exp(-0.3) < interval.high  # 2 bit/s/Hz needs an SNR of 3.
    assert summary.count == 200 - summary.infeasible and "feasible trials only" in output


def test_blocks_are_whole_and_prices_refer_to_the_block_optima(cli):
    run_spec(
        """trials = 3
[system]
block_hz = '360 kHz'
blocks = 24
[grid]
alpha = [0, 1]
solver = ['exact', 'greedy', 'sqp']"""
    )
    rows = load("run")
    blocks = np.stack(rows["allocation_hz"]) / 360e3
    assert (blocks == blocks.round()).all() and blocks.min() >= 1 and blocks.sum(axis=1).max() == 24
    best = rows[rows["solver"] == "exact"]
    assert not best.query("alpha == 0")["poe"].any() and not best.query("alpha == 1")["pof"].any()
    assert_replays(cli, rows[::6])


def test_a_utility_of_ones_own(cli):
    write("mine.py", STAIRCASE)
    spec = """trials = 2
[system]
comm_snr_db = 12
blocks = 20
min_hz = 0
utility = 'mine.py:{}'
[grid]
solver = ['exact', 'greedy', 'maxmin']"""
    with pytest.raises(BadInputError, match="shape"):
        run_spec(spec.format("flat"))
    assert run_spec(spec.format("mcs")).failed == 0
    rows, x = load("run"), np.arange(21) * 5e5
    for row in rows[rows["solver"] == "exact"].itertuples():
        tau = load("run", table="nodes", filters={"row_id": row.row_id})["tau"].to_numpy()
        table = x * np.floor(np.log2(1 + tau[:, None] / np.maximum(x, 1)))
        assert row.objective == pytest.approx(solve_table(table).objective, rel=1e-12)
    assert_replays(cli, rows[::2])


def test_a_3gpp_cell_draws_its_line_of_sight_and_shadowing(caplog):
    spec = """trials = 500
[system]
nodes = 8
path_loss = 'umi'
carrier_hz = 3.5e9
noise_figure_db = 7
comm_channel = 1
x_m = {}
y_m = 40
[grid]
solver = 'equal'"""
    run_spec(spec.format(30))
    nodes = load("run", table="nodes")
    assert (nodes["comm_range_m"] == 50).all() and nodes["line_of_sight"].mean() == pytest.approx(
        0.52, abs=0.03
    )
    by_sight = nodes.groupby("line_of_sight")
    assert by_sight["comm_shadowing_db"].std().tolist() == pytest.approx([7.82, 4], rel=0.06)
    clear = by_sight.get_group(1.0)
    loss = 32.4 + 21 * np.log10(np.hypot(50, 8.5)) + 20 * np.log10(3.5) + clear["comm_shadowing_db"]
    assert 10 * np.log10(clear["tau"]).to_numpy() == pytest.approx(
        43 + 38 - loss + 173.975 - 7, abs=0.01
    )
    assert "outside the range" not in caplog.text
    run_spec(spec.format(9000), "far", trials=1)
    assert "outside the range" in caplog.text


def test_axes_as_ranges_and_k_factors_in_db():
    run_spec(
        """trials = 2
system.comm_channel = 'rician'
[grid]
alpha = { from = 0, to = 0.3, step = 0.1 }
comm_channel.k_factor_db = 10"""
    )
    run_spec(
        """trials = 2
system.comm_channel = 'rician'
[grid]
alpha = [0, 0.1, 0.2, 0.3]
comm_channel.k_factor = 10""",
        "listed",
    )
    pd.testing.assert_frame_equal(*(load(run, ["alpha", "objective"]) for run in ("run", "listed")))


@pytest.mark.parametrize("file", ["drops.parquet", "drops.csv"])
def test_a_table_with_trials_gives_each_its_own_nodes(cli, file, tmp_path, caplog):
    rng = np.random.default_rng(0)
    drops = pd.DataFrame({"trial": np.repeat(np.arange(30), rng.integers(2, 5, 30))})
    drops["tau"], drops["nu"] = rng.integers(10**7, 10**10, len(drops)), 1.0
    drops.to_csv(file, index=False) if file.endswith("csv") else drops.to_parquet(file)
    run_spec(f"system.node_table = '{file}'", "faded")
    assert "comm_channel and radar_channel = uniform(0.5, 1)" in caplog.text
    assert (
        run_spec(f"""[system]
node_table = '{file}'
comm_channel = 1
radar_channel = 1""").rows
        == 30
    )
    (tmp_path / file).unlink()
    rows = load("run")
    for row in rows.itertuples():
        row_nodes = drops[drops["trial"] == row.trial]
        assert (
            row.objective
            == solve(Instance(row_nodes["tau"], row_nodes["nu"], 1e-5, 1e7, 1e4)).objective
        )
    assert (
        load("run", table="nodes").sort_values(["trial", "node"])["tau"].tolist()
        == drops["tau"].tolist()
    )
    assert str(drops["tau"][5]) not in (tmp_path / "run/manifest.json").read_text("utf-8")
    assert_replays(cli, rows[-1:])


def test_the_region_preset_trades_data_for_sensing():
    run = djsc_sweep.launch("region", "run", trials=3, workers=0, report=False)
    means = load(run, table="tradeoff", filters={"solver": "exact"}).sort_values("sensing_weight")
    assert (np.diff(means["estimation_rate_bps_mean"]) >= 0).all() and (
        np.diff(means["data_rate_bps_mean"]) <= 0
    ).all()
    assert means["estimation_rate_bps_mean"].max() > 1.3 * means["estimation_rate_bps_mean"].min()


def test_the_nr_preset_has_an_outage_that_grows_with_load():
    run = djsc_sweep.launch("nr", "run", trials=10, workers=0, report=False)
    outage = load(run, table="tradeoff", filters={"solver": "exact"}).sort_values("nodes")["outage"]
    assert outage.is_monotonic_increasing and outage.iloc[0] < 0.3 < 0.7 < outage.iloc[-1]
