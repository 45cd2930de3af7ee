"""Tests that random parameters have their distributions, and depend only on their keys."""

import numpy as np
import pytest
from scipy import stats

import djsc_sweep
from djsc_kernel import tau_and_nu
from djsc_sweep.spec.draws import draw_trials, uniforms
from djsc_sweep.spec.reading import read_sweep
from support import run_spec, write


def system_of(lines):
    """Return the system of a spec that has these lines under [system]."""
    sweep = read_sweep(write("spec.toml", f"[system]\n{lines}")).sweep
    return next(iter(sweep.grid_points.values())).setup.system


def draw_parameters(system, seed, trials):
    """Return the per-node values that are drawn for these trials."""
    return next(draw_trials(system, seed, trials)).values


def test_a_draw_depends_only_on_seed_trial_node_and_quantity():
    whole = uniforms(1, "a", range(50), 11)
    assert (uniforms(1, "a", range(17, 23), 6) == whole[17:23, :6]).all()
    others = [uniforms(2, "a", range(50), 11), uniforms(1, "b", range(50), 11)]
    assert len(np.unique([whole, *others])) == 3 * whole.size


@pytest.mark.parametrize(
    ("name", "written", "expected"),
    [
        ("comm_channel", "'uniform'", stats.uniform(0.5, 0.5)),
        ("comm_channel", "'rayleigh'", stats.rayleigh(scale=0.5**0.5)),
        (
            "radar_channel",
            "{distribution = 'rician', k_factor = 4}",
            stats.rice(8**0.5, scale=0.1**0.5),
        ),
        (
            "radar_channel",
            "{distribution = 'rician', k_factor = 0}",
            stats.rayleigh(scale=0.5**0.5),
        ),
        ("comm_channel", "{distribution = 'nakagami', m = 2.5}", stats.nakagami(2.5)),
        (
            "comm_channel",
            "{distribution = 'shadowing', sigma_db = 8}",
            stats.lognorm(0.4 * np.log(10)),
        ),
        (
            "comm_range_m",
            "{distribution = 'uniform', low = 50, high = '1 km'}",
            stats.uniform(50, 950),
        ),
        (
            "radar_power_w",
            "{distribution = 'log-uniform', low = 1, high = 1e3}",
            stats.loguniform(1, 1e3),
        ),
        (
            "comm_power_dbm",
            "{distribution = 'normal', mean = '1 W', std = '3 dB'}",
            stats.norm(30, 3),
        ),
        (
            "min_hz",
            "{distribution = 'normal', mean = 1, std = 2, low = 3}",
            stats.truncnorm(1, np.inf, 1, 2),
        ),
        (
            "max_hz",
            "{distribution = 'lognormal', median = 1e6, sigma = 0.5}",
            stats.lognorm(0.5, scale=1e6),
        ),
    ],
)
def test_distributions_match_scipy(name, written, expected):
    drawn = draw_parameters(system_of(f"{name} = {written}"), 1, range(4000))[name]
    assert stats.kstest(drawn.ravel(), expected.cdf).pvalue > 1e-3
    assert abs(stats.spearmanr(drawn[:, 0], drawn[:, 4]).statistic) < 0.06


def test_choice_is_even_and_fixed_is_fixed():
    system = system_of(
        "comm_channel = 'fixed'\nmin_hz = {distribution = 'choice', values = [1, 2, '3 kHz']}"
    )
    drawn = draw_parameters(system, 1, range(3000))
    values, counts = np.unique(drawn["min_hz"], return_counts=True)
    assert values.tolist() == [1, 2, 3000] and stats.chisquare(counts).pvalue > 1e-3
    assert drawn["comm_channel"] == 1


def test_nodes_fill_the_cell_evenly_and_share_one_target():
    system = system_of("cell_radius_m = 500\ncell_inner_radius_m = 100\ntarget_distance_m = 700")
    drawn = draw_parameters(system, 1, range(4000))
    radius, to_target = drawn["comm_range_m"].ravel(), drawn["target_range_m"].ravel()
    assert stats.kstest(radius**2, stats.uniform(100**2, 500**2 - 100**2).cdf).pvalue > 1e-3
    angle = np.arccos((radius**2 + 700**2 - to_target**2) / (2 * radius * 700))
    assert stats.kstest(angle, stats.uniform(0, np.pi).cdf).pvalue > 1e-3


def test_a_node_table_is_the_system_and_channels_are_still_drawn():
    tau, nu = tau_and_nu(comm_range_m=[100, 200])
    write("radio.csv", "comm_range_m\n100\n200\n")
    write("direct.csv", f"tau,nu\n{tau[0]:.17g},{nu[0]:.17g}\n{tau[1]:.17g},{nu[1]:.17g}\n")
    radio, direct = (
        next(draw_trials(system_of(f"node_table = '{f}.csv'"), 1, range(9))).batch.nodes
        for f in ("radio", "direct")
    )
    gain = 0.5 + 0.5 * uniforms(1, "comm_channel", range(9), 2)
    assert radio["tau"] == pytest.approx(tau * gain**2)
    assert direct.view(float) == pytest.approx(radio.view(float))


def test_a_distributions_parameter_can_be_swept():
    run_spec(
        "trials = 200\n[system]\ncomm_channel = 'nakagami'\n[grid]\n"
        "comm_channel.m = [0.5, 50]\nsolver = 'equal'"
    )
    rows = djsc_sweep.load("run")
    jain = rows.groupby("comm_channel_m")["jain"].mean()
    assert jain[0.5] < jain[50]
    assert set(rows["comm_channel_distribution"]) == {"nakagami(m=0.5)", "nakagami(m=50)"}


def test_an_impossible_draw_costs_its_own_trial():
    result = run_spec(
        "trials = 40\n[system]\ncomm_range_m = {distribution = 'normal', mean = 100, std = 60}"
    )
    errors = djsc_sweep.load("run")["error"].dropna()
    assert 0 < result.failed == len(errors) < 40
    assert errors.str.contains("comm_range_m was drawn as -").all()
