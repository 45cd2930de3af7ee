import math
import pickle

import mpmath
import numpy as np
import pytest

from djsc_kernel import InfeasibleError, Instance, LimitError, metrics, solve, tau_and_nu
from djsc_kernel.model.link_budget import SPEED_OF_LIGHT_M_S, echo_power_w, friis_power_w

GOOD = {"tau": [1.0, 2.0], "nu": [1.0, 1.0], "t_pri_s": 0.5, "total_bandwidth_hz": 1.0}


def decibels(ratio):
    return 10 * math.log10(ratio)


@pytest.mark.parametrize(
    ("power_w", "gain_db", "hz", "range_m", "received_dbw", "tolerance"),
    [
        (1, 0, 1e9, 1e3, -92.44778322188337, 1e-9),  # sdr's docs, free_space_path_loss
        (1, 0, 1e10, 1e4, -132.4478, 5e-5),  # MathWorks, fspl
        (0.1, 30, 1e10, 1e4, -112.44778322188337, 1e-9),  # pycraf's docs
        (10, 100, 1e9, 1e3, decibels(56.9143365714346), 1e-9),  # pycraf's tests
    ],
)
def test_friis_matches_published_examples(power_w, gain_db, hz, range_m, received_dbw, tolerance):
    received = friis_power_w(power_w, gain_db, SPEED_OF_LIGHT_M_S / hz, range_m)
    assert decibels(received) == pytest.approx(received_dbw, abs=tolerance)


@pytest.mark.parametrize(
    (
        "power_w",
        "gain_db",
        "hz",
        "range_m",
        "area",
        "pulse_s",
        "kelvin",
        "loss_db",
        "snr_db",
        "tolerance",
    ),
    [  # MathWorks: radareqsnr twice, radareqpow and radareqrng.
        (1e6, 20, 1e9, 5e4, 1, 2e-7, 290, 0, 5.5868, 5e-5),
        (1e6, 40, 1e10, 1e5, 0.5, 1e-6, 300, 3, 14.3778, 5e-5),
        (219960, 20, 1e9, 5e4, 1, 1e-6, 290, 0, 6, 1e-4),
        (1e6, 40, 1e10, 194260, 0.1, 1e-5, 290, 3, 6, 5e-4),
    ],
)
def test_radar_equation_matches_published_examples(
    power_w, gain_db, hz, range_m, area, pulse_s, kelvin, loss_db, snr_db, tolerance
):
    echo = echo_power_w(power_w, gain_db, SPEED_OF_LIGHT_M_S / hz, range_m, area)
    snr = decibels(echo * pulse_s / (1.380649e-23 * kelvin)) - loss_db
    assert snr == pytest.approx(snr_db, abs=tolerance)


def test_table_one_under_both_link_budgets():
    assert tau_and_nu("paper") == pytest.approx((577.698, 15176.78), rel=1e-6)
    assert tau_and_nu("physical") == pytest.approx((5.19e19, 6.07e4), rel=1e-3)


def test_channels_enter_squared_and_the_exponent_applies_to_the_radio_link():
    tau, nu = tau_and_nu()
    assert tau_and_nu(comm_channel=0.5, radar_channel=0.1) == pytest.approx((tau / 4, nu / 100))
    assert tau_and_nu(path_loss_exponent=3, radar_shadowing_db=10) == pytest.approx(
        (tau / 100, nu / 10)
    )


def test_one_parameter_per_node_gives_tau_and_nu_per_node():
    for name in ("comm_range_m", "target_range_m"):
        tau, nu = tau_and_nu(**{name: [100, 400, 900]})
        assert tau.shape == nu.shape == (3,)
    with pytest.raises(ValueError, match=r"comm_range_m \(2,\), target_range_m \(3,\)"):
        tau_and_nu(comm_range_m=[1, 2], target_range_m=[1, 2, 3])


def test_utilities_match_high_precision_over_the_whole_range():
    rng = np.random.default_rng(1)
    tau, nu, x = 10 ** rng.uniform([[-12], [-20], [-8]], [[24], [12], [10]], (3, 400))
    tau[:50], nu[50:100] = 0, 0
    instance = Instance(tau, nu, 1e-5, 2 * x.sum(), x, x)
    with mpmath.workdps(60):
        exact = [
            float((b * mpmath.log1p(t / b) + mpmath.log1p(v * b) / 2e-5) / mpmath.log(2))
            for t, v, b in (map(mpmath.mpf, node) for node in zip(tau, nu, x, strict=True))
        ]
    assert solve(instance, "equal").utilities == pytest.approx(exact, rel=2e-15, abs=0)
    assert instance.utilities(x) == pytest.approx(exact, rel=2e-15, abs=0)


def test_metrics_on_known_vectors():
    assert metrics.objective([3.0, 4.0], alpha=0.25) == 0.25 * 5 + 0.75 * 3
    assert metrics.efficiency([1e20, 1e20], p=100) == pytest.approx(1e20 * 2**0.01)
    assert metrics.jain_index([[2, 2, 2, 2], [5, 0, 0, 0], [0, 0, 0, 0]]).tolist() == [1, 0.25, 1]
    assert metrics.price_of_fairness(6, 8) == 0.25
    assert metrics.price_of_efficiency(0, 0) == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tau": [1, math.nan]}, "node 1: tau"),
        ({"nu": [-1, 1]}, "node 0: nu"),
        ({"max_hz": [1, -math.inf]}, "node 1: max_hz"),
        ({"min_hz": [0, "0.1"]}, "node 1: min_hz must be a number"),
        ({"tau": [1, None]}, "node 1: tau must be a number"),
        ({"nu": [1]}, "node 1 lacks nu"),
        ({"min_hz": [0, 0, 0]}, "min_hz has 3 values but tau has 2"),
        ({"tau": [], "nu": []}, "at least one node"),
        ({"min_hz": [0.5, 0.2], "max_hz": [1, 0.1]}, "node 1: min_hz = 0.2 is above max_hz"),
        ({"min_hz": 0.6}, "min_hz sums to 1.2 Hz.*node 1"),
        ({"t_pri_s": 0}, "t_pri_s"),
        ({"total_bandwidth_hz": math.nan}, "total_bandwidth_hz"),
        ({"tau": [1, 1e300]}, "node 1: tau .* supported range"),
    ],
)
def test_a_bad_instance_names_the_node_and_the_field(change, message):
    with pytest.raises(ValueError, match=message):
        Instance(**GOOD | change)


@pytest.mark.parametrize(
    "settings",
    [
        {"alpha": 1.1},
        {"alpha": math.nan},
        {"alpha": [1]},
        {"p": 0.5},
        {"p": math.inf},
        {"epsilon": 0},
        {"tolerance": 0},
        {"work_limit": 0},
        {"refine": "no"},
        {"solver": "fpats"},
        {"min_utility": -1},
    ],
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        solve(Instance(**GOOD), **settings)


def test_one_nu_serves_every_node_and_an_infinite_cap_is_none():
    instance = Instance([1, 2], 3, 0.5, 8, max_hz=[math.inf, 2])
    assert (instance.nu.tolist(), instance.max_hz.tolist()) == ([3, 3], [8, 2])


def test_a_complex_channel_gain_counts_by_its_magnitude():
    assert tau_and_nu(comm_channel=0.3 - 0.4j) == pytest.approx(tau_and_nu(comm_channel=0.5))
    with pytest.raises(ValueError, match="comm_range_m must be real"):
        tau_and_nu(comm_range_m=np.array([1 + 1j]))


def test_error_kinds_tell_infeasible_from_too_large():
    with pytest.raises(InfeasibleError):
        Instance(**GOOD, min_hz=0.6)
    with pytest.raises(LimitError):
        Instance(np.ones(100_001), np.ones(100_001), 1, 1)


def test_an_instance_cannot_be_changed_and_survives_pickling():
    tau = np.array([1.0, 2.0])
    instance = Instance(**GOOD | {"tau": tau})
    tau[0] = 9
    with pytest.raises(ValueError, match="read-only"):
        instance.tau[0] = 9
    assert pickle.loads(pickle.dumps(instance)).tau.tolist() == [1, 2]
