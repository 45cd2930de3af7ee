"""Tests how a spec becomes grid points, what a bad spec is told, and the presets."""

import pytest

from djsc_sweep import BadInputError
from djsc_sweep.spec.presets import preset_names
from djsc_sweep.spec.reading import read_sweep
from support import write


def read(text):
    """Return the sweep of a spec file with this text."""
    return read_sweep(write("spec.toml", text)).sweep


def test_epsilon_multiplies_only_the_solvers_that_use_it():
    sweep = read("trials = 7\n[grid]\nsolver = ['fptas', 'greedy']\nepsilon = [0.1, 0.2, 0.3]")
    assert sweep.row_count() == 7 * (3 + 1)


def test_a_rows_identity_ignores_how_the_spec_is_written():
    plain = read("[grid]\nalpha = [0, 1]\nnodes = [5]")
    wordy = read(
        "name = 'x'\n[system]\ntotal_bandwidth_hz = '10 MHz'\n[grid]\nalpha = [1.0, -0.0, 1]\np = 2"
    )
    assert plain.grid_points.keys() == wordy.grid_points.keys()
    assert (
        not plain.grid_points.keys() & read("seed = 2\n[grid]\nalpha = [0, 1]").grid_points.keys()
    )


def test_axes_that_move_together_and_experiments_that_share_a_grid():
    sweep = read("""
        [grid]
        alpha = [0, 1]
        [[experiment]]
        name = "a"
        together = [{ nodes = [20, 30], total_bandwidth_hz = ["20 MHz", "30 MHz"] }]
        [[experiment]]
        name = "b"
        grid.alpha = 0.5
    """)
    combinations = [
        (
            grid_point.setup.experiment,
            grid_point.setup.system.nodes,
            grid_point.setup.system.values["total_bandwidth_hz"],
            grid_point.method.settings.alpha,
        )
        for grid_point in sweep.grid_points.values()
    ]
    assert sorted(combinations) == [
        ("a", 20, 2e7, 0),
        ("a", 20, 2e7, 1),
        ("a", 30, 3e7, 0),
        ("a", 30, 3e7, 1),
        ("b", 5, 1e7, 0.5),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trails = 5", "unknown key 'trails'; did you mean 'trials'"),
        ("[gird]\nnodes = [2]", "did you mean 'grid'"),
        ("alpha = 1", r"belongs under \[system\] or \[grid\]"),
        ("[grid]\nalpah = [1]", "'alpah' in .grid.; did you mean 'alpha'"),
        ("[system]\ntotal_bandwidth = 1e7", "did you mean 'total_bandwidth_hz'"),
        ("[frontier]\nepsilom = 0.1", "frontier: unknown key 'epsilom'; did you mean 'epsilon'"),
        ("[grid]\nsolver = ['gredy']", "did you mean 'greedy'"),
        ("[grid]\nsolver = [[1]]", "unknown solver"),
        ("[grid]\nalpha = [2]", "alpha must be"),
        ("[grid]\nalpha = [true]", "alpha must be"),
        ("[grid]\nnodes = []", "has no values"),
        ("[grid]\nnodes = [2.5]", "nodes: must be a whole number"),
        ("[system]\nnodes = 2\n[grid]\nnodes = [3]", "set in two"),
        ("[system]\nnodes = [2, 3]", "move it to"),
        ("[system]\nlink_budget = 'papre'", "did you mean 'paper'"),
        ("[system]\ncarrier_hz = '5 km'", "carrier_hz: '5 km' is not a frequency"),
        ("[system]\ncomm_range_m = nan", "not a finite number"),
        ("[system]\ncomm_channel = 'raleigh'", "did you mean 'rayleigh'"),
        ("[system]\ncomm_channel = 'rician'", "rician needs k_factor"),
        ("[system]\ncomm_range_m = 'rayleigh'", "for comm_channel and radar_channel only"),
        ("[system]\nmin_hz = { distribution = 'uniform', low = 2, high = 1 }", "low ≤ high"),
        ("[system]\ncell_radius_m = 500\ncomm_range_m = 5", "would have no effect"),
        ("[grid]\ncomm_range_m.low = [1]", "gives comm_range_m no distribution"),
        ("[[together]]\nnodes = [2, 3]\np = [1]", "equally long"),
        ("[together]\nnodes = [2]", "double brackets"),
        ("[[figure]]\nx = 'nodes'\ny = 'pof'", "no axis"),
        ("[[experiment]]\nname = 'a'\n[[experiment]]\nname = 'a'", "two experiments"),
        ("trials = 0", "trials: must be"),
        ("trials = ", "line 1|end of document"),
        ("trials = 1_000_000_000\n[grid]\np = [1, 2]", "limit of 1,000,000,000 rows"),
        ("[grid]\nnodes = [1e6]", "limit of 100,000"),
        ("[grid]\nnodes = [5000]\nsolver = ['fptas']", "epsilon ≥ 0.19"),
        (
            "[grid]\n"
            + "".join(f"{k} = {list(range(1, 100))}\n" for k in ("nodes", "p", "min_hz")),
            "grid points",
        ),
    ],
)
def test_a_bad_spec_says_what_and_where(text, message):
    with pytest.raises(BadInputError, match=message):
        read(text)


def test_a_spec_saved_by_notepad(tmp_path):
    (tmp_path / "s.toml").write_bytes("name = 'Zürich'\r\ntrials = 3\r\n".encode("utf-16"))
    spec = read_sweep("s.toml").sweep.spec
    assert (spec.name, spec.trials) == ("Zürich", 3)


@pytest.mark.parametrize("name", preset_names())
def test_each_preset_can_be_copied_and_gives_the_same_plan(cli, name):
    cli("init", name)
    assert cli("launch", f"{name}.toml", "--dry-run") == cli("launch", name, "--dry-run")
    assert name in cli("presets")[0]


def test_init_keeps_an_edited_file(cli):
    edited = write("quick.toml", "trials = 1")
    cli("init", expect=2)
    assert edited.read_text() == "trials = 1"


def test_a_dry_run_counts_rows_and_writes_nothing(cli, tmp_path):
    out, _ = cli("launch", "quick", "--dry-run", "--trials", 10)
    assert "360 rows" in out and "2, 5, 10" in out
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("options", ["3", "'deep'", "[1, 2]", "true"])
def test_the_options_of_a_baseline_must_be_a_table(options):
    with pytest.raises(BadInputError, match=r"baseline: .*write options\.NAME"):
        read(f"baseline = {{ options = {options} }}")


@pytest.mark.parametrize("keys", ['"" = 1', '"" = 1, mode = 2'])
def test_an_empty_key_of_a_distribution_is_unknown(keys):
    uniform = "distribution = 'uniform', low = 10, high = 20"
    with pytest.raises(BadInputError, match="uniform has no parameter ''"):
        read(f"system.comm_range_m = {{ {uniform}, {keys} }}")
