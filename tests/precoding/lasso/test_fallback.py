"""A run goes on where AMP fails, and says how often that was."""

import warnings

import numpy as np
import pytest

import simulator
from simulator.precoding.lasso.amp import AmpSolver
from tests.support import datasets, gaussian, small


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    """AMP gives up after 500 steps."""
    monkeypatch.setattr(AmpSolver.__init__, "__defaults__", (500,))


def twins():
    """Four intervals. In one, two users are the same: with ample power nothing can be proved."""
    H = gaussian(4, 8, 3)
    H[2, :, 1] = H[2, :, 0]
    return H


def lasso(solver, **keys):
    return {"a": {"type": "group_lasso", "select": 2, "solver": solver} | keys}


def assert_same_rates(first, second):
    rates = [datasets(log)["schemes/a/rate"] for log in (first, second)]
    np.testing.assert_allclose(*rates, atol=1e-3)


def test_a_sweep_counts_the_programs_that_amp_left_to_the_exact_solver(run):
    def sweep(solver):
        scenario = {"schemes": lasso(solver, beta=0.1), "sweep": {"seed": [1, 2]}}
        return run(scenario, channel=twins(), workers=1).points[0][1]

    with pytest.warns(simulator.ScenarioWarning) as caught:
        passed = sweep("amp")
    (told,) = (str(each.message) for each in caught if "AMP" in str(each.message))
    assert "did not converge on 2 of 8 programs" in told
    assert_same_rates(passed, sweep("exact"))


def test_a_network_with_neighbours_finishes(run):
    def network(solver):
        changes = {"run.intervals": 1, "network.sites": 7, "cell.path_loss": "umi"}
        schemes = lasso(solver, coordination="neighbours")
        changes["base_station.antennas"] = 16
        return run(small(changes, users={"per_cell": 4}, schemes=schemes))

    with pytest.warns(simulator.ScenarioWarning, match="AMP did not converge on . of 7 programs"):
        assert_same_rates(network("amp"), network("exact"))


def test_nothing_is_said_where_amp_converges(run):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "AMP")
        run({"schemes": lasso("amp", beta=0.1)}, channel=twins()[:2])


def test_outside_a_run_each_fallback_warns():
    with pytest.warns(simulator.ScenarioWarning, match="AMP did not converge on a program"):
        simulator.precode(twins()[2], **lasso("amp", beta=0.1)["a"])
