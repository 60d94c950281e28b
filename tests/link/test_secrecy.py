import numpy as np
import pytest

from tests.support import assert_mean, datasets, small


@pytest.mark.parametrize("ageing", [{}, {"channel.doppler_hz": 40, "pilots.estimator": "mmse"}])
def test_secrecy_rate_follows_from_the_logged_arrays(run, ageing):
    changes = {"log.arrays": True, "users.noise_variance": [0.1, 0.3] * 3} | ageing
    log = run(small(changes, eavesdroppers={"count": 3, "gain_db": [-3, 0, -9]}))
    data = datasets(log)
    for name, figures in log.summary()["schemes"].items():
        V, rate = data[f"schemes/{name}/precoder"], data[f"schemes/{name}/rate"]
        heard = np.abs(np.einsum("dsme,dsmk->dsek", data["eavesdropper_channel"], V)) ** 2
        expected = np.maximum(rate - np.log2(1 + heard.sum(axis=2) / 0.2), 0)
        np.testing.assert_allclose(data[f"schemes/{name}/secrecy_rate"], expected, atol=1e-12)
        assert figures["secrecy_throughput"] == pytest.approx(expected.sum(axis=2).mean() / 3)
    assert expected.any()


def test_unknown_eavesdroppers_change_nobodys_numbers(run):
    without = datasets(run(small({"pilots.estimator": "ls"}, cell={})))
    unknown = datasets(
        run(small({"pilots.estimator": "ls"}, cell={}, eavesdroppers={"known": False}))
    )
    for path, values in without.items():
        np.testing.assert_array_equal(unknown[path], values, path)


def test_with_antennas_to_spare_group_lasso_sends_known_eavesdroppers_nothing(run):
    def secrecy_share(known):
        log = run(small({"base_station.antennas": 64}, eavesdroppers={"known": known}))
        figures = log.summary()["schemes"]["lasso"]
        return figures["secrecy_throughput"] / figures["average_throughput"]

    assert secrecy_share(True) == pytest.approx(1, abs=1e-9)
    assert secrecy_share(False) < 0.8


def test_an_eavesdropper_at_a_users_place_has_that_users_gain(run):
    places = [[20 + 10 * k, 9] for k in range(6)]
    changes = {"log.arrays": True, "run.intervals": 300, "frame.downlink_slots": 1}
    tables = {"cell": {"positions_m": places}, "eavesdroppers": {"positions_m": places[2:4]}}
    data = datasets(run(small(changes, **tables)))
    power = np.abs(data["eavesdropper_channel"].reshape(-1, 2)) ** 2
    assert_mean(power / data["gain"][0, 0, 2:4], 1)
    np.testing.assert_allclose(data["eavesdropper_noise_variance"], data["noise_variance"][:2])


def test_known_eavesdroppers_share_no_pilot_however_short_the_pilots_are(run):
    changes = {"users.count": 3, "base_station.antennas": 64, "eavesdroppers.count": 5}
    log = run(small(changes, pilots={"estimator": "mmse", "noise_variance": 1e-7}))
    figures = log.summary()["schemes"]["lasso"]
    assert figures["secrecy_throughput"] == pytest.approx(figures["average_throughput"], rel=1e-6)
