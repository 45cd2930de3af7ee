"""`plot` draws the numbers that `load` gives."""

import numpy as np
import pytest

from djsc_sweep import BadInputError, load, plot
from support import run_spec

SPEC = """
trials = 12
system.cell_radius_m = "1 km"
[grid]
nodes = [2, 3, 7]
alpha = [0.1, 0.1000001]
solver = ["exact", "greedy"]
"""


def drawn_lines(axes):
    """Return the lines on the axes that have more than one point."""
    return [line for line in axes.lines if len(line.get_xdata()) > 1]


def test_means_ticks_colours_and_legend():
    run_spec(SPEC)
    axes = plot("run", x="nodes", y="sum_rate_bps", y_label="Rate")
    means = load("run").groupby(["solver", "alpha", "nodes"])["sum_rate_bps"].mean()
    lines = [line for line in drawn_lines(axes) if line.get_marker() not in ("_", "None")]
    shown = np.sort(np.concatenate([line.get_ydata() for line in lines]))
    ratio = np.sort(means) / shown
    assert ratio == pytest.approx(10 ** np.log10(ratio[0]).round()) and len(shown) == 12
    assert axes.get_xticks().tolist() == [2, 3, 7] and axes.get_ylabel().startswith("Rate")
    assert (
        len({line.get_color() for line in lines})
        == len({line.get_linestyle() for line in lines})
        == 2
    )
    legend = [text.get_text() for text in axes.get_legend().get_texts()]
    assert len(set(legend)) == len(legend) and any("0.1000001" in text for text in legend)
    greedy_axes = plot("run", x="nodes", y="gap", filters={"solver": "greedy"})
    assert {line.get_color() for line in drawn_lines(greedy_axes)} == {lines[-1].get_color()}


@pytest.mark.parametrize(("over", "count"), [("trials", 12), ("nodes", 84)])
def test_a_cdf_ends_at_the_extremes(over, count):
    run_spec(SPEC)
    filters = {"nodes": 7, "alpha": 0.1, "solver": "greedy"}
    values = load("run", filters=filters, table="nodes" if over == "nodes" else "results")[
        "data_rate_bps"
    ]
    axes = plot("run", x="data_rate_bps", y="cdf", over=over, x_scale="log", filters=filters)
    (line,) = drawn_lines(axes)
    x = np.asarray(line.get_xdata())
    assert len(values) == count and axes.get_xscale() == "log"
    assert x.max() / x.min() == pytest.approx(values.max() / values.min())


def test_an_unknown_name_gets_a_suggestion():
    run_spec(SPEC, trials=1)
    with pytest.raises(BadInputError, match="objective"):
        plot("run", x="nodes", y="objectiv")


def test_points_that_no_line_joins_all_keep_their_markers():
    run_spec("trials = 2\ngrid.alpha = { from = 0, to = 1, count = 21 }")
    (markers,) = plot("run", x="poe", y="pof").lines
    assert len(markers.get_xdata()) == 21 and markers.get_markevery() is None
