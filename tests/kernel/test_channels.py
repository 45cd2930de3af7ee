"""TR 38.901 and the delay bound, against published values."""

import numpy as np
import pytest

from djsc_kernel import tau_and_nu
from djsc_kernel.backend import SCENARIOS, loss_and_sigma_db, make_link, outside_validity

# From ns-3's three-gpp-propagation-loss-model-test-suite.cc, at 5 GHz with nodes at 1.5 m:
# (scenario, line of sight, the base station's height): {metres: dB}.
NS3 = {
    ("rma", True, 35): {10.0: 77.3784, 100.0: 87.2965, 1000.0: 108.5577, 10000.0: 140.3896},
    ("rma", False, 35): {10.0: 77.3784, 100.0: 95.7718, 1000.0: 133.5223, 5000.0: 160.5169},
    ("uma", True, 25): {10.0: 72.938, 100.0: 86.2362, 1000.0: 109.7252, 5000.0: 137.6794},
    ("uma", False, 25): {10.0: 82.5131, 100.0: 106.1356, 1000.0: 144.7641, 5000.0: 172.0753},
    ("umi", True, 10): {10.0: 69.8591, 100.0: 88.4122, 1000.0: 119.3114, 5000.0: 147.2696},
    ("umi", False, 10): {10.0: 76.7563, 100.0: 107.9432, 1000.0: 143.1886, 5000.0: 167.8617},
    ("inh", True, 3): {1.0: 50.8072, 10.0: 63.763, 50.0: 75.775, 100.0: 80.9802},
    ("inh", False, 3): {1.0: 50.8072, 10.0: 73.1894, 50.0: 99.7824, 100.0: 111.3062},
}


@pytest.mark.parametrize(("scenario", "clear", "height"), NS3)
def test_path_loss(scenario, clear, height):
    known = NS3[scenario, clear, height]
    given = {
        "comm_range_m": list(known),
        "carrier_hz": 5e9,
        "bs_height_m": height,
        "node_height_m": 1.5,
    }
    loss = loss_and_sigma_db(scenario, make_link(scenario, given), clear)[0]
    assert loss == pytest.approx(list(known.values()), abs=0.05)
    lossless = {"comm_power_dbm": 30, "comm_gain_db": 0, "bs_gain_db": 0, "temperature_k": 290}
    tau = tau_and_nu(path_loss=scenario, line_of_sight=clear, **lossless, **given)[0]
    assert -10 * np.log10(tau * 1.380649e-23 * 290) == pytest.approx(loss, abs=0.01)


@pytest.mark.parametrize(
    ("scenario", "metres", "chance"),
    [
        ("uma", 50, 0.649),
        ("umi", 50, 0.520),
        ("rma", 1000, 0.372),
        ("inh", 5, 0.446),
        ("inh_open", 30, 0.703),
    ],
)
def test_line_of_sight_by_table_7_4_2_1(scenario, metres, chance):
    link = make_link(scenario, {"comm_range_m": [1.0, metres], "carrier_hz": 5e9})
    assert SCENARIOS[scenario].los_probability(link) == pytest.approx([1, chance], abs=1e-3)


def test_a_distance_outside_the_model_is_named():
    assert not list(outside_validity("uma", {"comm_range_m": [10, 5000], "carrier_hz": 5e9}))
    (warning,) = outside_validity("uma", {"comm_range_m": [50, 6000], "carrier_hz": 5e9})
    assert "comm_range_m reaches 6000" in warning


# The ranges of Table 7.4.1-1, as ns-3's three-gpp-propagation-loss-model.cc states them.
@pytest.mark.parametrize(
    ("scenario", "name", "low", "high", "others"),
    [
        ("uma", "bs_height_m", 25, 25, {}),
        ("uma", "node_height_m", 1.5, 22.5, {}),
        ("uma", "comm_range_m", 10, 5000, {}),
        ("umi", "bs_height_m", 10, 10, {}),
        ("umi", "node_height_m", 1.5, 22.5, {}),
        ("umi", "comm_range_m", 10, 5000, {}),
        ("umi", "carrier_hz", 5e8, 1e11, {}),
        ("rma", "bs_height_m", 10, 150, {}),
        ("rma", "node_height_m", 1, 10, {}),
        ("rma", "carrier_hz", 5e8, 3e10, {}),
        ("rma", "comm_range_m", 10, 5000, {"line_of_sight": 0}),
        ("rma", "comm_range_m", 10, 10000, {"line_of_sight": 1}),
        ("inh", "comm_range_m", 1, 150, {"bs_height_m": 1}),
        ("inh_open", "comm_range_m", 0.6, 149.99, {"bs_height_m": 1.8}),  # 1 to 150 m in space.
    ],
)
def test_exactly_the_values_outside_the_report_are_named(scenario, name, low, high, others):
    def warnings_for(value):
        usual = {"comm_range_m": 100, "carrier_hz": 5e9}
        return list(outside_validity(scenario, usual | others | {name: value}))

    assert not warnings_for([low, high])
    for value in (0.99 * low, 1.01 * high):
        (warning,) = warnings_for(value)
        assert name in warning


def test_the_time_bandwidth_product_gives_the_delay_bound():
    """The PyPI package sdr 0.0.30: toa_crlb(0 dB, 20 µs, 5 MHz). ν·x is σ² over its square."""
    sigma_s, pulse_s, band_hz = 7.79696801233676e-09, 2e-5, 5e6
    radar = {
        "radar_power_w": 1.0,
        "radar_gain_db": 0,
        "cross_section_m2": 1.0,
        "target_range_m": 100.0,
    }
    echo_w = (299_792_458 / 1e8) ** 2 / (4 * np.pi) ** 3 / 100.0**4
    snr = echo_w / (1.380649e-23 * 1e3 * band_hz)
    nu = tau_and_nu(**radar, process_noise_m=100, time_bandwidth_product=pulse_s * band_hz)[1]
    assert nu * band_hz / snr == pytest.approx((200 / 299_792_458 / sigma_s) ** 2, rel=1e-3)


@pytest.mark.parametrize("path", [{"comm_path_loss_db": 95}, {"comm_path_gain_db": -95}])
def test_a_stated_path_loss_replaces_spreading(path):
    radio = {"comm_power_dbm": 23, "comm_gain_db": 2, "bs_gain_db": 8, "temperature_k": 290}
    tau, _ = tau_and_nu(**radio, **path)
    # The noise density at 290 K is −173.975 dBm/Hz.
    assert 10 * np.log10(tau) == pytest.approx(23 + 2 + 8 - 95 + 173.975, abs=1e-3)


@pytest.mark.parametrize(
    "other",
    [
        {"comm_path_gain_db": -95},
        {"comm_range_m": 100},
        {"path_loss_exponent": 3},
        {"path_loss": "uma", "line_of_sight": 1},
    ],
)
def test_a_path_loss_is_never_counted_twice(other):
    with pytest.raises(ValueError, match=f"so {next(iter(other))} would have no effect"):
        tau_and_nu(comm_path_loss_db=95, **other)
