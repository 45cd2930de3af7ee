"""Channel coefficients that include the path loss can be read as the gain of the path."""

import re

import numpy as np
import pytest

import djsc_sweep

AMPLITUDES = np.array([[1e-5, 1e-4], [1e-6, 1e-5], [1e-4, 1e-3]])
GAINS_DB = [-100, -80, -120, -100, -80, -60]
COEFFICIENTS = AMPLITUDES * np.exp(1j * np.arange(6).reshape(3, 2))


def gains_of(matrix, target):
    np.savez("drops.npz", H=matrix)
    system = {"node_table": {"file": "drops.npz", "columns": {"H": target}}, "comm_channel": 1}
    djsc_sweep.launch({"system": system}, out="run", trials=3, workers=0, report=False)
    sql = "SELECT comm_path_gain_db FROM nodes ORDER BY trial, node"
    return djsc_sweep.query("run", sql)["comm_path_gain_db"].tolist()


@pytest.mark.parametrize(
    ("matrix", "unit"),
    [
        (COEFFICIENTS, "amplitude"),
        (-AMPLITUDES, "amplitude"),
        (AMPLITUDES, "magnitude"),
        (AMPLITUDES**2, "power"),
    ],
)
def test_every_form_gives_the_same_gains(matrix, unit):
    assert gains_of(matrix, f"comm_path_gain ({unit})") == pytest.approx(GAINS_DB)


@pytest.mark.parametrize(
    ("matrix", "target", "message"),
    [
        (COEFFICIENTS, "comm_path_gain_db", "'comm_path_gain (amplitude)'"),
        (COEFFICIENTS, "comm_path_gain (power)", "'comm_path_gain (amplitude)'"),
        (AMPLITUDES, "comm_path_gain_db (amplitude)", "both in dB and in amplitude"),
        (0 * AMPLITUDES, "comm_path_gain (amplitude)", "amplitude of 0"),
        (20 * np.log10(AMPLITUDES), "comm_path_gain (amplitude)", "not positive"),
    ],
)
def test_a_doubtful_form_is_refused(matrix, target, message):
    with pytest.raises(djsc_sweep.BadInputError, match=re.escape(message)):
        gains_of(matrix, target)
