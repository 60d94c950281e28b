import h5py
import numpy as np
import pytest
from scipy.stats import norm

from simulator.analysis.symbols import gaussian_bit_error_rate, send_symbols
from simulator.log.reader import LogReader
from tests.support import assert_mean, small


@pytest.mark.parametrize("order", [4, 64])
def test_symbols_measure_the_logged_sinr_and_leakage(run, order):
    changes = {"log.arrays": True, "pilots.estimator": "ls", "channel.doppler_hz": 50}
    log = LogReader(run(small(changes | {"run.drops": 2}, cell={})).path)
    for scheme in log.schemes:
        found = send_symbols(log, scheme, order)
        for figure in (found["sinr"], found["leakage"]):
            scores = (figure.measured - figure.logged) / figure.standard_error
            assert_mean(scores, 0, within=4 * np.sqrt(19 / 17 / len(scores)))
            # Student's t with 19 degrees of freedom, whose square has the variance 3.
            assert_mean(scores**2, 19 / 17, within=4 * np.sqrt(3 / len(scores)))


def test_without_interference_the_bit_error_rate_is_the_textbooks(run):
    assert gaussian_bit_error_rate(np.array([4.0]), 2) == pytest.approx(norm.sf(2))
    changes = {"log.arrays": True, "schemes.*.select": 1, "users.gain_db": -8}
    found = send_symbols(LogReader(run(small(changes)).path), "mrt", 16)["bit error rate"]
    assert_mean(found.measured / found.logged, 1)


def test_verify_notices_a_wrong_log(cli):
    cli("cell.toml", "-o", "a.h5", "--set=log.arrays=true")
    assert cli("verify", "a.h5")[0] == 0
    with h5py.File("a.h5", "r+") as file:
        file["schemes/mrt/sinr"][...] *= 1.1
    code, _, error = cli("verify", "a.h5")
    assert code == 1 and "sinr of mrt" in error
