"""A figure shows which trials it rests on, and its values are in the unit that it names."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from djsc_sweep import BadInputError, launch, load, plot
from djsc_sweep.report.solver_colours import colour_indices
from support import run_spec, write

FIGURES = Path("run/report/figures")
TRIALS = 40

SOLVERS = """
import numpy as np

def split(instance, alpha, p):
    return np.full(len(instance), instance.total_bandwidth_hz / len(instance))

def descend(instance, alpha, p, *, rng):
    steps = int(rng.integers(2, 9))
    extras = {"objective": rng.random() + 0.5 ** np.arange(steps)}
    if steps > 5:
        extras["slow"] = steps
    return split(instance, alpha, p), extras

def flaky(instance, alpha, p, *, rng):
    if rng.random() < 0.3:
        raise ValueError("no luck")
    return split(instance, alpha, p)
"""
WITH_FLOORS = f"""
trials = {TRIALS}
system = {{ comm_snr_db = 0, comm_channel = "rayleigh", min_data_rate_bps = "2 Mbit/s" }}
grid = {{ nodes = [4, 8], alpha = 0, solver = ["exact", "mine.py:split", "mine.py:flaky"] }}
"""
PLAIN = "trials = 10\ngrid = { nodes = [2, 3], solver = ['exact', 'equal'] }\n"


@pytest.fixture(autouse=True)
def solvers_and_closed_figures():
    write("mine.py", SOLVERS)
    yield
    plt.close("all")


def texts(axes):
    return [text.get_text().replace("\n", " ") for text in axes.texts]


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.mark.parametrize("y", ["gap", "fairness"])
def test_each_point_states_the_trials_that_have_a_value(y):
    run_spec(WITH_FLOORS + f"figure = [{{ x = 'nodes', y = '{y}' }}]", report=True)
    rows = load("run")
    assert {"below_floor", "infeasible"} <= set(rows["status"])
    counts = rows.groupby(["solver", "nodes"])[y].count()
    written = pd.read_csv(FIGURES / f"main-{y}-vs-nodes.csv").set_index(["series", "nodes"])
    assert written["count"].to_dict() == counts.to_dict()
    *numbers, note = texts(plot("run", x="nodes", y=y))
    assert set(numbers) == {str(count) for count in counts} and f"{TRIALS} trials" in note


def test_the_automatic_outage_leaves_out_failed_trials():
    run_spec(WITH_FLOORS, report=True)
    rows = load("run", filters={"solver": "mine.py:flaky", "nodes": 4})
    written = pd.read_csv(FIGURES / "main-outage-vs-nodes.csv").set_index(["series", "nodes"])
    judged = rows["objective"].notna() | (rows["status"] == "infeasible")
    assert written.loc[("mine.py:flaky", 4), "count"] == judged.sum() < TRIALS


@pytest.mark.parametrize("over", ["trials", "nodes"])
def test_a_distribution_states_the_trials_of_each_line(over):
    run_spec(WITH_FLOORS)
    counts = load("run", filters={"nodes": 4}).groupby("solver")["objective"].count()
    axes = plot("run", x="data_rate_bps", y="cdf", over=over, filters={"nodes": 4})
    entries = {entry.replace(" *", "") for entry in legend(axes)}
    assert entries == {f"{name.split(':')[-1]} ({n})" for name, n in counts.items()}


def test_a_complete_figure_has_a_note_only_if_its_trials_are_few():
    run_spec(PLAIN)
    run_spec(PLAIN, out="few", trials=3)
    assert texts(plot("run", x="nodes", y="objective")) == []
    assert texts(plot("few", x="nodes", y="objective")) == ["The figure rests on only 3 trials."]


def test_a_frontier_states_its_own_trials():
    run_spec("trials = 10\nfrontier.trials = 2\ngrid.alpha = [0, 1]")
    assert texts(plot("run", x="poe", y="pof")) == ["The frontier rests on 2 trials."]


def test_both_tails_of_a_distribution_are_exact():
    figure = "{ x = 'data_rate_bps', y = 'cdf', over = 'nodes', y_scale = 'log' }"
    grid = "grid = { nodes = 20, solver = 'equal' }"
    run_spec(f"trials = 300\n{grid}\nfigure = [{figure}]", report=True)
    values = np.sort(load("run", table="nodes")["data_rate_bps"])
    truth = np.searchsorted(values, values, side="right") / len(values)
    (path,) = FIGURES.glob("*.csv")
    written = pd.read_csv(path)
    just_above = values * (1 + 1e-14)  # Reading the file may change the last digit.
    steps = np.searchsorted(written["data_rate_bps"], just_above, side="right") - 1
    shown = written["cdf"].to_numpy()[steps]
    assert len(written) < len(values) / 2
    assert shown[:250] == pytest.approx(truth[:250]) and shown[-250:] == pytest.approx(truth[-250:])
    assert shown == pytest.approx(truth, rel=0.004)
    assert 1 - shown == pytest.approx(1 - truth, rel=0.004)


def test_a_trace_that_has_ended_keeps_its_last_value():
    run_spec("trials = 12\ngrid.solver = ['exact', 'mine.py:descend']", report=True)
    traces = load("run", table="traces").pivot(index="step", columns="trial", values="value")
    axes = plot("run", x="step", y="objective")
    (line,) = axes.lines
    assert line.get_ydata() == pytest.approx(traces.ffill().mean(axis=1).to_numpy())
    assert axes.get_ylabel() == "Objective" and "last value" in texts(axes)[0]
    written = pd.read_csv(FIGURES / "main-objective-vs-step.csv")
    assert written["running"].tolist() == traces.count(axis=1).tolist()
    t_quantile = 2.200985  # For 11 degrees of freedom.
    margins = written["band_high"] - written["objective_mean"]
    assert margins.tolist() == pytest.approx((t_quantile * traces.ffill().sem(axis=1)).tolist())
    with pytest.raises(BadInputError, match="did you mean 'objective'"):
        plot("run", x="step", y="objectiv")


def test_an_extra_counts_only_the_rows_that_returned_it():
    run_spec("trials = 12\ngrid.solver = 'mine.py:descend'")
    count = sum("slow" in extras for extras in load("run")["extras"])
    assert 0 < count < 12 and texts(plot("run", x="solver", y="slow"))[0] == str(count)


def test_values_are_in_the_unit_of_the_users_label():
    run_spec(PLAIN)
    means = load("run", filters={"solver": "exact"}).groupby("nodes")["sum_rate_bps"].mean()
    for label, printed, size in [
        ("Sum rate (bit/s)", None, 1),
        ("Sum rate [kbps]", None, 1e3),
        ("Sum rate in Gb/s", None, 1e9),
        ("Sum rate (kilobits per second)", None, 1e3),
        (r"$R$ ($\mathrm{Gbit/s}$)", None, 1e9),
        ("Sum rate", "Sum rate (Mbit/s)", 1e6),
        ("Sum rate above 2 kbit/s", "Sum rate above 2 kbit/s (Mbit/s)", 1e6),
    ]:
        axes = plot("run", x="nodes", y="sum_rate_bps", y_label=label)
        assert axes.get_ylabel() == (printed or label)
        assert axes.lines[0].get_ydata() * size == pytest.approx(means.to_numpy())
    for label in ("Rate (MHz)", "Rate (bit/s/Hz)", "Rate in %"):
        with pytest.raises(BadInputError, match="shows values in bit/s"):
            plot("run", x="nodes", y="sum_rate_bps", y_label=label)


@pytest.mark.parametrize(("key", "label"), [("", "Fairness"), ("bit/J", "Fairness (bit/J)")])
def test_a_users_utility_has_the_stated_unit_or_none(key, label):
    def chance(instance, bandwidth_hz):
        return 1 - np.exp(-bandwidth_hz / 1e7)

    spec = {"trials": 2, "system": {"blocks": 20, "utility": chance}, "grid": {"nodes": [2, 3]}}
    launch(spec | ({"utility_unit": key} if key else {}), "run", workers=0, report=False)
    assert plot("run", x="nodes", y="fairness").get_ylabel() == label
    assert plot("run", x="nodes", y="data_rate_bps").get_ylabel().endswith("bit/s)")
    if not key:
        (line,) = plot("run", x="nodes", y="fairness", y_label="Chance (%)").lines
        means = load("run").groupby("nodes")["fairness"].mean()
        assert line.get_ydata() == pytest.approx(100 * means.to_numpy())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("figure = [{ x = 'nodes', y = 'gap', labels.exakt = 'A' }]", "did you mean 'exact'"),
        ("figure = [{ x = 'nodes', y = 'gap', y_label = 'Gap (Hz)' }]", "shows values in %"),
        ("figure = [{ x = 'step', y = 'gap' }]", "only a solver of your own"),
        ("table_columns = ['speed_up']", "table_columns: .*did you mean 'speedup'"),
        ("table_columns = ['gap', 'gap']", "listed twice"),
        ("table_columns = []", "at least one"),
        ("system.utility_unit = 'bit/J'", "top of the spec"),
    ],
)
def test_a_bad_key_stops_the_launch_before_any_work(keys, message):
    with pytest.raises(BadInputError, match=message):
        run_spec(PLAIN + keys)
    assert not Path("run").exists()


def test_labels_name_solvers_and_series_and_nothing_else():
    run_spec(PLAIN)
    labels = {"exact": "Best", "N = 2": "two"}
    axes = plot("run", x="objective", y="cdf", labels=labels)
    assert set(legend(axes)) == {"Best, two", "Best, N = 3", "equal, two", "equal, N = 3"}
    plot("run", x="objective", y="cdf", labels=labels, filters={"solver": "equal", "nodes": 3})
    with pytest.raises(BadInputError, match="'N = 4'"):
        plot("run", x="objective", y="cdf", labels={"N = 4": "four"})


def test_a_plot_without_data_is_an_error():
    run_spec("trials = 2\nsystem.min_hz = '5 MHz'\ngrid.nodes = [3, 4]")
    for x, y in [("nodes", "objective"), ("objective", "cdf")]:
        with pytest.raises(BadInputError, match="4 are infeasible"):
            plot("run", x=x, y=y)
    assert plt.get_fignums() == []


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_the_users_axes_get_the_same_fonts_and_a_whole_legend(layout):
    def fonts(axes):
        drawn = [text for text in axes.findobj(Text) if text.get_text() and text.get_visible()]
        return {(text.get_fontname(), text.get_fontsize()) for text in drawn}

    run_spec(WITH_FLOORS)
    own_axes = plot("run", x="fairness", y="cdf", y_scale="log")
    own_axes.figure.savefig("own.pdf")
    figure, axes = plt.subplots(figsize=(3.5, 2.5), layout=layout)
    plot("run", x="fairness", y="cdf", y_scale="log", ax=axes)
    figure.savefig("a.pdf")
    figure.savefig("a.png")
    assert fonts(axes) == fonts(own_axes) and b"/Type3" not in Path("a.pdf").read_bytes()
    for artist in (axes.get_legend(), *axes.texts):
        assert figure.bbox.count_contains(artist.get_window_extent().corners()) == 4
    assert {"10", "100"} <= {label.get_text() for label in axes.get_yticklabels()}


def test_a_second_plot_keeps_the_legend_and_the_unit_of_the_first():
    run_spec(PLAIN)
    axes = plot("run", "nodes", "fairness", filters={"solver": "exact"}, y_label="F (kbit/s)")
    plot("run", "nodes", "fairness", axes, filters={"solver": "equal"})
    means = load("run", filters={"solver": "equal"}).groupby("nodes")["fairness"].mean()
    assert legend(axes) == ["exact", "equal"] and axes.get_ylabel() == "F (kbit/s)"
    assert axes.lines[1].get_ydata() == pytest.approx(means.to_numpy() / 1e3)


def test_a_covered_line_is_wider_than_the_one_above_it():
    run_spec("trials = 2\ngrid = { nodes = [4, 6], solver = ['exact', 'equal', 'mine.py:split'] }")
    exact, equal, split = plot("run", x="nodes", y="objective").lines
    assert equal.get_ydata() == pytest.approx(split.get_ydata())
    assert equal.get_linewidth() > split.get_linewidth() == exact.get_linewidth()


def test_solvers_keep_their_colours_and_stay_distinct():
    together = colour_indices(["maxmin", "other/mine.py:split", "equal"])
    assert together["equal"] == colour_indices(["equal"])["equal"]
    assert together["other/mine.py:split"] == colour_indices(["mine.py:split"])["mine.py:split"]
    many = colour_indices(["exact", *(f"mine.py:f{number}" for number in range(15))])
    assert sorted(many.values()) == list(range(16))


def marked(names):
    return {name.split(" *")[0] for name in names if "*" in name}


def test_a_scheme_is_marked_wherever_its_values_include_missed_floors():
    spec = WITH_FLOORS.replace("flaky", "descend")
    run_spec(spec + "figure = [{ x = 'nodes', y = 'sum_rate_bps' }]", report=True)
    rows = load("run")
    missed = (rows["status"] == "below_floor").groupby([rows["solver"], rows["nodes"]]).sum()
    written = pd.read_csv(FIGURES / "main-sum-rate-bps-vs-nodes.csv")
    assert written.set_index(["series", "nodes"])["below_floor"].to_dict() == missed.to_dict()

    for keys in [
        {"x": "nodes", "y": "sum_rate_bps"},
        {"x": "sum_rate_bps", "y": "outage", "along": "nodes"},
        {"x": "sum_rate_bps", "y": "cdf"},
        {"x": "data_rate_bps", "y": "cdf", "over": "nodes"},
        {"x": "bandwidth_hz", "y": "data_rate_bps", "over": "nodes"},
    ]:
        axes = plot("run", **keys)
        assert {name.split(",")[0] for name in marked(legend(axes))} == {"split", "descend"}
        assert f"miss a floor (up to {missed.max()} " in texts(axes)[-1]
    alone = {"solver": "mine.py:descend", "nodes": 4}
    assert marked(legend(plot("run", "step", "objective", filters=alone))) == {"descend"}
    ticks = plot("run", "solver", "fairness", filters={"nodes": 4}).get_xticklabels()
    assert marked(tick.get_text() for tick in ticks) == {"split", "descend"}
    for y in ("gap", "outage"):
        axes = plot("run", x="nodes", y=y)
        assert not marked(legend(axes) + texts(axes))


def test_a_long_legend_does_not_crush_the_axes(caplog):
    def height_in(axes):
        axes.figure.savefig("a.png")
        return axes.bbox.height / axes.figure.dpi

    run_spec("trials = 2\ngrid = { nodes = [2, 3, 4, 5, 6], solver = ['equal', 'greedy'] }")
    labels = {
        f"{solver}, N = {nodes}": f"The scheme {solver} in a cell that has {nodes} nodes"
        for solver in ("equal", "greedy")
        for nodes in range(2, 7)
    }
    caplog.clear()  # Only what the plot says counts, and not the progress of the launch.
    axes = plot("run", x="fairness", y="cdf", labels=labels)
    assert height_in(axes) > 1.8 and not caplog.text
    assert axes.figure.bbox.count_contains(axes.get_legend().get_window_extent().corners()) == 4
    for layout in (None, "constrained"):
        _, axes = plt.subplots(figsize=(3.5, 2.5), layout=layout)
        assert height_in(plot("run", x="fairness", y="cdf", labels=labels, ax=axes)) > 1.5
    assert "may hide data" in caplog.text


def test_a_band_stays_within_the_possible_values():
    run_spec(PLAIN + "system.comm_channel = 'rayleigh'\nsystem.comm_snr_db = -10", trials=2)
    for y, table, top in [("gap", "comparison", 100), ("jain", "tradeoff", 1)]:
        stored = load("run", table=table)
        assert stored[f"{y}_ci_low"].min() < 0 or stored[f"{y}_ci_high"].max() > 1
        bands = plot("run", x="nodes", y=y).collections
        ends = np.concatenate([band.get_paths()[0].vertices[:, 1] for band in bands])
        assert ends.min() == pytest.approx(top * max(stored[f"{y}_ci_low"].min(), 0), abs=1e-9)
        assert ends.max() == pytest.approx(top * min(stored[f"{y}_ci_high"].max(), 1))


@pytest.mark.parametrize("y_scale", ["linear", "log"])
def test_coinciding_lines_are_one_thin_line_with_the_markers_of_all(y_scale):
    run_spec(WITH_FLOORS.replace('"mine.py:split", "mine.py:flaky"', '"equal", "greedy"'))
    axes = plot("run", x="nodes", y="outage", y_scale=y_scale)
    assert {line.get_linewidth() for line in axes.lines} == {1.0}
    assert "exact, equal and greedy coincide" in texts(axes)[-1]
    _band, *markers = axes.collections
    assert len(markers) == 2
    places = axes.transData.transform(np.vstack([each.get_offsets().data for each in markers]))
    start, end = axes.transData.transform(axes.lines[0].get_xydata())
    assert places[:, 1] == pytest.approx(np.interp(places[:, 0], *zip(start, end, strict=True)))
    assert np.diff(np.sort(places[:, 0])).min() > 5


def test_an_axis_in_a_figure_over_nodes_is_refused_for_the_true_reason():
    run_spec(PLAIN, trials=1)
    with pytest.raises(BadInputError, match="'nodes' is an axis of the grid"):
        plot("run", x="nodes", y="data_rate_bps", over="nodes")
    with pytest.raises(BadInputError, match="'trial' is not one of them"):
        plot("run", x="trial", y="data_rate_bps", over="nodes")


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_subplots_of_a_row_keep_the_same_height(order):
    run_spec(PLAIN)
    run_spec(PLAIN, out="few", trials=3)
    _, row = plt.subplots(1, 2, figsize=(7, 3))
    for index in order:
        plot(["run", "few"][index], x="nodes", y="objective", ax=row[index])
    assert not texts(row[0]) and texts(row[1])
    assert row[0].bbox.intervaly == pytest.approx(row[1].bbox.intervaly)


CROWDED = {
    "trials": 200,
    "system": {"nodes": 6, "comm_snr_db": 12, "comm_channel": "rayleigh"},
    "grid": {
        "min_data_rate_bps": [2e5, 4e5, 1e6, 2e6, 3e6, 4e6, 5e6, 6e6, 7e6, 8e6],
        "solver": ["exact", "equal", "maxmin"],
    },
}


def test_each_count_is_written_once_and_nearest_to_its_own_grid_point():
    launch(CROWDED, "run", workers=0, report=False)
    axes = plot("run", "min_data_rate_bps", "data_rate_bps")
    axes.figure.canvas.draw()
    counts = [text for text in axes.texts if text.get_text().isdigit()]
    assert 3 < len(counts) == len({text.xy[0] for text in counts})
    marked = np.unique([text.xy[0] for text in counts])
    places = axes.transData.transform([(x, 1) for x in marked])[:, 0]
    for text in counts:
        centre = text.get_window_extent().intervalx.mean()
        assert marked[abs(places - centre).argmin()] == text.xy[0]


def test_an_outage_can_be_a_fraction_and_names_the_baselines_that_keep_the_floors():
    launch(CROWDED, "run", workers=0)
    axes = plot("run", "min_data_rate_bps", "outage", y_label="Outage (fraction)")
    rows = load("run", filters={"solver": "exact"})
    outage = (rows["status"] == "infeasible").groupby(rows["min_data_rate_bps"]).mean()
    assert axes.get_ylabel() == "Outage (fraction)"
    assert axes.get_lines()[0].get_ydata() == pytest.approx(outage.to_numpy())
    sentence = "baselines equal and maxmin meet all floors whenever that is possible"
    assert sentence in " ".join(" ".join(text.get_text() for text in axes.texts).split())
    assert sentence in Path("run/report/index.html").read_text("utf-8")
