"""The examples, numbers and pictures on the pages about the model and its solvers are right."""

import re
import runpy

import matplotlib.image
import numpy as np
import pytest

from djsc_kernel import Instance, frontier, solve
from djsc_sweep.spec.reading import read_sweep
from manual_support import code_examples
from support import ROOT, write

PAGES = ("model.md", "algorithms.md", "power.md")


def prose_of(page):
    """Return a page as one line, so that a test does not depend on where its lines are broken."""
    return " ".join((ROOT / "docs" / page).read_text("utf-8").split())


def first_example(page):
    """Run the first Python example of a page, and return its variables."""
    variables = {}
    exec(code_examples(f"docs/{page}", "python")[0], variables)
    return variables


def worked_example():
    """Yield p, α, the shares, the rates and the sum rate for each case of the table in model.md."""
    text = (ROOT / "docs/model.md").read_text("utf-8")
    rows = re.findall(r"^\| (\d[\d.,| ]*) \|$", text, re.M)
    assert rows
    for row in rows:
        (p,), alphas, shares, rates, (total,) = (
            [float(number) for number in entry.split(",")] for entry in row.split("|")
        )
        for alpha in alphas:
            yield p, alpha, shares, rates, total


@pytest.fixture(scope="module")
def drawing():
    return runpy.run_path(str(ROOT / "docs/draw_pictures.py"))


def test_the_example_specs_are_valid():
    for text in code_examples("docs/power.md", "toml"):
        assert read_sweep(write("spec.toml", text)).sweep.row_count() > 0


@pytest.mark.parametrize("page", PAGES)
def test_the_python_examples_run(page, capsys):
    for code in code_examples(f"docs/{page}", "python"):
        exec(code, {})
        assert capsys.readouterr().out


def test_the_worked_example_has_the_numbers_of_the_solver():
    instance = first_example("model.md")["instance"]
    for p, alpha, shares, rates, total in worked_example():
        best = solve(instance, alpha=alpha, p=p)
        assert 100 * best.allocation_hz / 10e6 == pytest.approx(shares, abs=0.051)
        assert best.utilities / 1e6 == pytest.approx(rates, abs=0.051)
        assert best.utilities.sum() / 1e6 == pytest.approx(total, abs=0.051)


def test_the_worked_example_is_the_best_on_a_grid_by_the_formulas_of_the_page():
    first, second = np.meshgrid(*2 * [np.arange(501)])
    steps = np.stack([first, second, 500 - first - second], axis=-1)[first + second <= 500]
    mhz = np.maximum(steps / 50, 1e-12)
    rates = mhz * np.log2(1 + 10 * 10 ** (np.array([30, 25, 20]) / 10) / mhz)
    for p, alpha, shares, _, _ in worked_example():
        objective = alpha * np.linalg.norm(rates, p, axis=1) + (1 - alpha) * rates.min(axis=1)
        assert 10 * mhz[objective.argmax()] == pytest.approx(shares, abs=1)


@pytest.mark.parametrize(("nodes", "stated"), [(3, "0.44 for three"), (10, "0.13 for ten")])
def test_one_node_wins_from_the_stated_alpha(nodes, stated):
    jump = 1 / (1 + nodes - nodes**0.5)
    assert stated.startswith(f"{jump:.2f}") and stated in prose_of("model.md")
    nearly_linear = Instance([1e39] * nodes, 0, 1e-5, total_bandwidth_hz=1.0)
    below = solve(nearly_linear, alpha=jump - 0.02).allocation_hz
    above = solve(nearly_linear, alpha=jump + 0.02).allocation_hz
    assert below == pytest.approx(1 / nodes, rel=1e-3)
    assert above.max() > 0.99


def test_the_pictures_show_the_instances_of_the_examples(drawing):
    three_nodes = drawing["data_nodes"](drawing["SHARES_SNR_DB"])
    for page, drawn in (("model.md", three_nodes), ("algorithms.md", drawing["TWO_NODES"])):
        instance = first_example(page)["instance"]
        assert drawn.tau == pytest.approx(instance.tau)
        assert drawn.max_hz == pytest.approx(instance.max_hz)


def test_the_account_of_exact_has_the_numbers_of_its_picture(drawing):
    instance = drawing["TWO_NODES"]
    best = solve(instance, alpha=1)
    optimum = best.objective / 1e6
    opposite = np.hypot(*instance.utilities(best.allocation_hz[::-1])) / 1e6
    whole, lower, upper = (
        drawing["bounds_of_region"](*ends).min() for ends in ((0, 8), (0, 2), (2, 8))
    )
    assert best.allocation_hz == pytest.approx([8e6, 2e6])
    assert [lower, upper] == pytest.approx([optimum, optimum])

    page = prose_of("algorithms.md")
    assert f"its objective is {optimum:.1f} Mbit/s" in page
    assert f"with only {opposite:.1f} Mbit/s" in page
    assert f"The lowest one here is {whole:.1f} Mbit/s" in page
    assert f"a gap of {100 * solve(instance, 'fptas', alpha=1).gap:.0f} %" in page


def test_a_smaller_epsilon_finds_more_of_the_frontier_on_blocks():
    instance = Instance([1e9, 5e8], 0, 1e-5, total_bandwidth_hz=10e6, blocks=100)
    assert len(frontier(instance, epsilon=0.1)) < len(frontier(instance, epsilon=0.001))


def test_the_page_on_power_has_the_objectives_of_its_example():
    variables = first_example("power.md")
    best, in_turn, equal = (
        f"{variables[name].objective / 1e6:.1f} Mbit/s"
        for name in ("best", "in_turn", "at_equal_powers")
    )
    sentences = f"of {best}. Optimising in turn reaches {in_turn}, and equal powers reach {equal}"
    assert sentences in prose_of("power.md")


def test_the_script_draws_the_pictures_that_the_pages_show(drawing, tmp_path):
    drawing["write_pictures"](tmp_path)
    shown = re.findall(r"\(images/(.*?)\)", " ".join(map(prose_of, PAGES)))
    assert sorted(shown) == sorted(path.name for path in tmp_path.glob("*.png"))
    for name in shown:
        pixels = matplotlib.image.imread(tmp_path / name)
        assert pixels.shape == matplotlib.image.imread(ROOT / "docs/images" / name).shape
        assert pixels.std() > 0
