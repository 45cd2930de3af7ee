"""The preset `demo` is a believable system, and its report has no blemish."""

from pathlib import Path

import djsc_sweep


def test_the_demo_has_realistic_links_visible_sensing_and_a_page_without_warnings():
    djsc_sweep.launch("demo", "run", trials=10, workers=0, progress=False)
    page = Path("run/report/index.html").read_text(encoding="utf-8")
    assert 'class="warning' not in page and page.count("<img") == 6

    nodes = djsc_sweep.load("run", table="nodes", filters={"solver": "exact"})
    assert 1 < nodes["spectral_efficiency"].median() < 5
    assert nodes["spectral_efficiency"].quantile(0.99) < 10
    sensing = nodes["sensing_weight"] * nodes["estimation_rate_bps"]
    assert 0.1 < sensing.sum() / nodes["utility_bps"].sum() < 0.5
