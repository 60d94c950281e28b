"""Relations that hold in any scenario, tried on seeded random ones."""

import numpy as np
import pytest

from tests.support import datasets, small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

USERS = 6


def random_cell(seed, **changes):
    """The scenario, and a function that picks further keys."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    keys = {
        "seed": seed,
        "run.intervals": 80,
        "frame.pilot_symbols_per_slot": 168,
        "base_station.antennas": pick(8, 16),
        "users.snr_db": rng.uniform(5, 25, USERS).tolist(),
        "channel.model": pick("rayleigh", "local_scattering"),
        "channel.doppler_hz": (rng.choice([0, 10, 100], USERS) * pick(0, 1, 1)).tolist(),
        "carrier.subbands": pick(1, 1, 2),
        "pilots.estimator": pick("perfect", "ls", "mmse"),
    }
    return keys | changes, pick


def random_scheme(pick, **keys):
    kind = pick("rzf", "zf", "slnr", "group_lasso")
    if kind != "group_lasso":
        keys["selection"] = pick("sus", "greedy", "strongest")
    return {"type": kind, "select": pick(1, 2, 3), **keys}


@pytest.mark.parametrize("seed", range(12))
def test_a_hopeless_user_costs_the_others_no_more_than_its_share_of_the_time(run, seed):
    """Against the same drop in which that user is never there."""
    keys, pick = random_cell(seed, **{"link.model": "nr"})
    rule = pick("proportional", "max_weight", "mlwdf")
    keys["users.snr_db"][0] = -35
    traffic = {"model": "poisson", "packets_per_s": 3000, "reliable": pick(True, False)}
    if rule == "proportional":
        traffic = pick(traffic, {"model": "full_buffer"})
    schemes = {"s": random_scheme(pick, fairness=rule)}
    absent = traffic | {"groups": [traffic | {"users": [0], "join_s": 100}]}
    others = [
        datasets(run(small(keys, schemes=schemes, traffic=each)))["schemes/s/delivered_bits"]
        for each in (traffic, absent)
    ]
    assert others[0][..., 1:].sum() > 0.97 * (1 - 1 / USERS) * others[1][..., 1:].sum()


@pytest.mark.parametrize("seed", range(16))
def test_a_robust_form_is_at_most_2_percent_below_the_textbook(run, seed):
    keys, pick = random_cell(seed)
    keys["channel.doppler_hz"] = [pick(0, 10, 100, 400) for _ in range(USERS)]
    select = pick(3, 6)
    schemes = {
        f"{kind}_{robust}": {
            "type": kind,
            "select": select,
            "selection": "random",
            "robust": robust,
        }
        for kind in ("rzf", "slnr", "wmmse")
        for robust in (True, False)
    }
    for robust in (True, False):
        schemes[f"wmmse_{robust}"]["max_iterations"] = 1  # its start, and one step
    data = datasets(run(small(keys | {"run.intervals": 30}, schemes=schemes)))
    for kind in ("rzf", "slnr", "wmmse"):
        robust, textbook = (
            data[f"schemes/{kind}_{form}/rate"].reshape(30, -1).sum(axis=1)
            for form in (True, False)
        )
        gain = (robust - textbook) / textbook.mean()
        error = min(gain.std() / np.sqrt(gain.size), 0.01)
        assert gain.mean() > -0.02 - 2 * error, kind


@pytest.mark.parametrize("seed", range(8))
def test_a_lighter_load_never_satisfies_fewer_users(run, seed):
    """One user of the twelve may differ by chance."""
    keys, pick = random_cell(seed, **{"link.model": "nr", "run.drops": 2, "run.intervals": 150})
    schemes = {"s": random_scheme(pick, fairness=pick("proportional", "max_weight", "mlwdf"))}
    satisfied = []
    for load in (40, 200, 2000):
        traffic = {"model": "poisson", "packets_per_s": load}
        log = run(small(keys, schemes=schemes, traffic=traffic))
        satisfied.append(log.summary()["schemes"]["s"]["satisfied_share"])
    assert np.diff(satisfied).max() < 0.1
    assert satisfied[0] > 0.8


@pytest.mark.parametrize("seed", range(8))
def test_a_schemes_numbers_do_not_depend_on_which_others_run(run, seed):
    keys, pick = random_cell(seed, **{"run.intervals": 5, "users.speed_kmh": 60})
    del keys["users.snr_db"], keys["channel.doppler_hz"]
    keys["link.model"] = pick("shannon", "nr")
    tables = {"network": {"layout": "square", "sites": 4}, "users": {"per_cell": 3}}
    schemes = {
        "a": {"type": pick("slnr", "group_lasso"), "select": 2, "coordination": "neighbours"},
        "b": {"type": "wmmse", "select": 2, "coordination": "joint", "max_iterations": 3},
        "c": random_scheme(pick, fairness="proportional"),
    }
    together = datasets(run(small(keys, schemes=schemes, **tables)))
    for name, scheme in schemes.items():
        for path, alone in datasets(run(small(keys, schemes={name: scheme}, **tables))).items():
            np.testing.assert_array_equal(alone, together[path], err_msg=path)
