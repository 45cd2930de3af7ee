"""The examples of the gallery run, and their figures show what the page says about them."""

import logging
import runpy

import numpy as np
import pytest
from scipy import stats

import djsc_sweep
from support import ROOT

SCRIPT = runpy.run_path(str(ROOT / "docs/draw_gallery.py"))
EXAMPLES = SCRIPT["read_examples"]()


@pytest.fixture
def draw(caplog):
    """Runs an example, which must not warn or fail, and returns its run, axes and lines."""
    import matplotlib.pyplot as plt

    def call(name, trials=None):
        variables = SCRIPT["run_example"](EXAMPLES[name], trials)
        assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
        assert variables["run"].failed == 0
        axes = variables["axes"]
        lines = {line.get_label(): line.get_xydata().T for line in axes.lines}
        return variables["run"], axes, lines

    yield call
    plt.close("all")


def band_at(axes, line_number, x):
    """Return the lower and the upper edge of a line's band."""
    corners = axes.collections[line_number].get_paths()[0].vertices
    edges = corners[np.isclose(corners[:, 0], x), 1]
    return edges.min(), edges.max()


def interval_of_mean(values):
    return stats.ttest_1samp(values, 0).confidence_interval(0.95)


def rises(values):
    return (np.diff(values) > 0).all()


def test_every_example_has_a_picture_and_a_test():
    pictures = {path.stem for path in (ROOT / "docs/images").glob("gallery-*.png")}
    assert pictures == {f"gallery-{name}" for name in EXAMPLES}
    assert all(f"test_the_{name}_figure" in globals() for name in EXAMPLES)


def test_the_snr_figure(draw):
    run, axes, lines = draw("snr", trials=200)
    _, best = lines["Greatest sum rate"]
    _, equal = lines["Equal shares"]
    _, fair = lines["Max-min fairness"]
    assert rises(best) and rises(equal) and rises(fair)
    assert [best[-1], equal[-1], fair[-1]] == pytest.approx([125, 112, 82], rel=0.03)
    loss = 1 - equal / best
    assert ((loss > 0.10) & (loss < 0.15)).all()
    assert (1 - fair / best > 2 * loss).all()

    rows = djsc_sweep.load(run, filters={"solver": "exact", "comm_snr_db": 10})
    assert band_at(axes, 0, 10) == pytest.approx(interval_of_mean(rows["sum_rate_bps"] / 1e6))


def test_the_power_figure(draw):
    run, axes, lines = draw("power", trials=100)
    power_w, best = lines["Optimum"]
    _, alternation = lines["Alternation"]
    _, equal = lines["Equal shares"]
    assert rises(best) and rises(alternation) and rises(equal)
    assert (best > alternation).all() and (alternation > equal).all()
    assert [best[-1], alternation[-1], equal[-1]] == pytest.approx([11, 9, 6], abs=0.7)
    assert 0.8 < alternation[power_w == 10].item() / best[power_w == 5].item() < 1

    rows = djsc_sweep.load(run, filters={"solver": "exact", "total_power_w": 40})
    assert (rows["status"] == "optimal").all()
    assert band_at(axes, 0, 40) == pytest.approx(interval_of_mean(rows["fairness"] / 1e6))


def test_the_outage_figure(draw):
    trials = 400
    run, axes, lines = draw("outage", trials)
    nodes, best = lines["Optimum"]
    _, equal = lines["Equal split"]
    # The load at which a line crosses 10 %. A log axis leaves out an outage of 0.
    assert np.interp(10, np.nan_to_num(equal), nodes) == pytest.approx(12, abs=1)
    assert np.interp(10, np.nan_to_num(best), nodes) == pytest.approx(24, abs=1)
    assert best[nodes == 30].item() > 98

    statuses = djsc_sweep.load(run, filters={"solver": "exact", "nodes": 26})["status"]
    outages = int((statuses == "infeasible").sum())
    interval = stats.binomtest(outages, trials).proportion_ci(0.95, method="exact")
    assert band_at(axes, 0, 26) == pytest.approx(100 * np.array(interval))


def test_the_cdf_figure(draw):
    _, axes, lines = draw("cdf")

    def percentile(label, percent):
        rates, shares = lines[label]
        return np.interp(percent, shares, rates)

    assert percentile("Greatest sum rate", 95) > 1.3 * percentile("Proportional fairness", 95)
    assert percentile("Greatest sum rate", 5) < 0.7 * percentile("Proportional fairness", 5)
    assert min(lines, key=lambda label: percentile(label, 50)) == "Max-min fairness"
    assert max(percentile(label, 99) for label in lines) < axes.get_xlim()[1]
    assert not axes.collections  # There is no band.


def test_the_convergence_figure(draw):
    run, axes, lines = draw("convergence", trials=50)
    slow, middle, fast = (lines[f"step size {size}"][1] for size in (0.1, 0.2, 0.3))
    assert rises(-slow) and rises(-middle) and rises(-fast)
    assert (fast[1:] < middle[1:]).all() and (middle[1:] < slow[1:]).all()
    assert fast[0] == pytest.approx(0.14, abs=0.02)
    assert 0 < fast[-1] < 1e-5

    # The trace ends at the gap that the sweep measures for the returned allocation.
    gaps = djsc_sweep.load(run, filters={"options_step_size": 0.1})["gap"]
    assert slow[-1] == pytest.approx(gaps.mean(), rel=1e-3)
    assert band_at(axes, 0, 30) == pytest.approx(interval_of_mean(gaps), rel=1e-3)


def test_the_region_figure(draw):
    run, axes, lines = draw("region", trials=200)
    data, sensing = lines["Optimum"]
    assert rises(-data) and rises(sensing)
    assert rises(np.diff(sensing) / np.diff(data))  # The region is convex.
    ends = [data[0], sensing[0], data[-1], sensing[-1]]
    assert ends == pytest.approx([80, 350, 60, 460], rel=0.03)

    equal_data, equal_sensing = lines["Equal shares"]
    assert np.ptp(equal_data) < 1e-9 and np.ptp(equal_sensing) < 1e-9
    assert ((data > equal_data[0]) & (sensing > equal_sensing[0])).any()

    rows = djsc_sweep.load(run, filters={"solver": "exact", "sensing_weight": 10_000})
    interval = interval_of_mean(rows["estimation_rate_bps"] / 1e3)
    assert band_at(axes, 0, data[-1]) == pytest.approx(interval)


def test_the_fairness_figure(draw):
    run, axes, lines = draw("fairness", trials=500)
    _, max_min = lines["Max-min fairness"]
    _, proportional = lines["Proportional fairness"]
    assert rises(max_min)
    assert [max_min[0], max_min[-1]] == pytest.approx([30, 60], abs=3)
    assert ((proportional > 0) & (proportional < 10)).all()

    rows = djsc_sweep.load(run, filters={"solver": "maxmin", "nodes": 16})
    lost_percent = 100 * (1 - rows["sum_rate_bps"] / rows["best_efficiency"])
    assert band_at(axes, 0, 16) == pytest.approx(interval_of_mean(lost_percent))
