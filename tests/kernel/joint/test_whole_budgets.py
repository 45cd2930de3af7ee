"""Bounds that take a whole budget must not stall the search, however their sum is rounded."""

import numpy as np
import pytest

from djsc_kernel import Instance, solve

NODES = 8
TAU = np.geomspace(1e8, 1e10, NODES)
# For some of these, eight equal parts add up to more than the whole in floating point.
TOTALS = np.arange(390, 410) / 10


def test_some_totals_are_exceeded_by_rounding():
    assert any(sum([total / NODES] * NODES) > total for total in TOTALS)


@pytest.mark.parametrize("alpha", [0.0, 0.3])
@pytest.mark.parametrize("blocks", [None, 50])
def test_powers_that_are_held_equal_give_the_optimum_at_fixed_powers(alpha, blocks):
    expected = solve(Instance(TAU / NODES, 1e-5 / NODES, 1e-5, 2e7, blocks=blocks), alpha=alpha)
    for total in TOTALS:
        powers = {"total_power_w": total, "min_power_w": total / NODES}
        found = solve(Instance(TAU, 1e-5, 1e-5, 2e7, blocks=blocks, **powers), alpha=alpha)
        assert found.status == "optimal"
        assert found.objective == pytest.approx(expected.objective, rel=2e-6)


@pytest.mark.parametrize("alpha", [0.0, 0.3])
def test_bandwidths_that_are_held_equal_do_not_depend_on_the_unit(alpha):
    shares = []
    for band in 1e6 * TOTALS / 3:
        keywords = {"min_hz": band / NODES, "total_power_w": 1, "sensing_weight": 0}
        found = solve(Instance(TAU * band / 2e7, 0, 1e-5, band, **keywords), alpha=alpha)
        assert found.status == "optimal"
        shares.append(found.objective / band)
    assert shares == pytest.approx([shares[0]] * len(shares), rel=2e-6)


@pytest.mark.parametrize("ceiling", [np.inf, 6.0])
@pytest.mark.parametrize("alpha", [0.0, 0.3])
def test_alternating_does_not_depend_on_the_unit_of_the_power(alpha, ceiling):
    objectives = []
    for total in TOTALS:
        keywords = {"total_power_w": total, "max_spectral_efficiency": ceiling}
        instance = Instance(TAU, 1e-5, 1e-5, 2e7, sensing_weight=0, **keywords)
        objectives.append(solve(instance, "alternating", alpha).objective)
    assert objectives == pytest.approx([objectives[0]] * len(objectives), rel=1e-4)
