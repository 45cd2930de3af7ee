"""Tests the figures that have a line for each service, against the table `nodes`."""

import numpy as np
import pytest
from scipy import stats

import djsc_sweep
from djsc_sweep import BadInputError, load, plot

ODD = "a'\"b: $1.5 <i>é"
AXIS = f"services.{ODD}.share"
COLUMN = "services_a__b___1_5__i_é_share"
BY_SERVICE = {"over": "nodes", "series": ["service"]}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    spec = {
        "trials": 12,
        "system": {"nodes": 4, "services": [{"name": ODD, "priority": 2}, {"name": "meter"}]},
        "grid": {"alpha": 0, "services": {ODD: {"share": {"from": 0.2, "to": 0.6, "count": 2}}}},
        "figure": [
            {"y": "cdf", "x": "data_rate_bps", **BY_SERVICE},
            {"y": "data_rate_bps", "x": AXIS, **BY_SERVICE},
        ],
    }
    directory = tmp_path_factory.mktemp("services") / "run"
    djsc_sweep.launch(spec, directory, workers=0, progress=False)
    return directory


def test_the_report_keeps_a_name_as_text(run):
    page = (run / "report" / "index.html").read_text()
    assert "&lt;i&gt;é" in page and "<i>é" not in page
    assert len(list((run / "report" / "figures").glob("*.png"))) == 3


def test_a_distribution_has_only_the_nodes_of_its_service(run):
    axes = plot(run, "data_rate_bps", "cdf", filters={COLUMN: 0.2}, **BY_SERVICE)
    nodes = load(run, table="nodes", filters={COLUMN: 0.2})
    for line, name in zip(axes.get_lines(), (ODD, "meter"), strict=True):
        rates = np.unique(nodes.loc[nodes["service"] == name, "data_rate_bps"])
        assert line.get_xdata() * 1e6 == pytest.approx(rates)
        assert line.get_ydata()[-1] == pytest.approx(100)


def test_means_are_per_node_or_totals(run):
    meters = load(run, table="nodes").query("service == 'meter'")
    rates = meters.groupby(COLUMN)["data_rate_bps"]
    per_node = plot(run, AXIS, "data_rate_bps", over="nodes", filters={"service": "meter"})
    assert per_node.get_lines()[0].get_ydata() * 1e6 == pytest.approx(rates.mean().to_numpy())

    totals = plot(run, AXIS, "data_rate_bps", filters={"service": "meter"})
    assert totals.get_lines()[0].get_ydata() * 1e6 == pytest.approx(rates.sum().to_numpy() / 12)
    by_trial = meters[meters[COLUMN] == 0.6].groupby("trial")["data_rate_bps"].sum()
    sums = by_trial.reindex(range(12), fill_value=0) / 1e6
    band = totals.collections[0].get_paths()[0].vertices
    ends = band[np.isclose(band[:, 0], band[:, 0].max()), 1]
    interval = stats.t.interval(0.95, 11, sums.mean(), stats.sem(sums))
    assert (ends.min(), ends.max()) == pytest.approx(interval)


def test_bins_have_only_the_nodes_of_their_service(run):
    axes = plot(run, "comm_channel", "priority", filters={COLUMN: 0.6}, **BY_SERVICE)
    assert [set(line.get_ydata()) for line in axes.get_lines()] == [{2}, {1}]


def test_only_a_figure_of_bins_says_that_its_band_is_a_spread(run):
    bins = plot(run, "comm_channel", "priority", filters={COLUMN: 0.6}, **BY_SERVICE)
    means = plot(run, AXIS, "data_rate_bps", **BY_SERVICE)
    assert any("percentile" in text.get_text() for text in bins.texts)
    assert not any("percentile" in text.get_text() for text in means.texts)


def test_what_cannot_be_split_is_refused(run):
    with pytest.raises(BadInputError, match='needs over = "nodes"'):
        plot(run, AXIS, "jain", series="service")
    with pytest.raises(BadInputError, match="did you mean 'meter'"):
        plot(run, AXIS, "data_rate_bps", filters={"service": "metre"})
    figure = {"y": "cdf", "x": "share", **BY_SERVICE}
    with pytest.raises(BadInputError, match="has no services"):
        djsc_sweep.launch({"figure": [figure]}, "other", workers=0)
