"""Users' estimators, channel models and selection rules, and schemes without memory."""

import numpy as np
import pytest

import simulator
from simulator import InputError, RunError
from tests.support import assert_same_data, datasets, gaussian, small

SHARED = {"users.gain_db": [0, -3, 5, -10, 2, 8], "pilots.length": 4, "log.arrays": True}
RZF = {"s": {"type": "rzf", "select": 2, "selection": "sus"}}
BLIND = {"type": "mrt", "select": 2}


def assert_close_data(first, second):
    first, second = datasets(first), datasets(second)
    for name in first:
        np.testing.assert_allclose(first[name], second[name], rtol=1e-8, atol=1e-12, err_msg=name)


class Shrinking(simulator.Estimator):
    """The MMSE estimator of the textbook, if it is given a share of 1."""

    def __init__(self, share):
        self.share = share

    def estimate(self, pilots):
        total = pilots.energy * pilots.gain + pilots.contamination + pilots.noise
        return self.share * pilots.received * np.sqrt(pilots.energy) * pilots.gain / total

    def error_variance(self, pilots):
        rest = pilots.contamination + pilots.noise
        return pilots.gain * rest / (pilots.energy * pilots.gain + rest)


def test_an_own_estimator_gets_the_pilots_that_mmse_gets(run):
    own = {"pilots.estimator": Shrinking, "pilots.options": {"share": 1}, "link.model": "nr"}
    built_in = {"pilots.estimator": "mmse", "link.model": "nr"}
    assert_close_data(run(small(SHARED | own)), run(small(SHARED | built_in)))


class Turning(simulator.ChannelModel):
    """One ray at 100 Hz from each user's direction."""

    def draw(self, links, interval):
        turn = np.exp(2j * np.pi * 100 * links.times_s(interval))[:, None, None]
        return turn * links.response(links.azimuth, links.elevation) * np.sqrt(links.gain)

    def covariance(self, links):
        h = self.draw(links, 0)[0].T
        return h[:, :, None] * h[:, None].conj()


def test_an_own_channel_model_is_sent_through_and_its_covariance_is_used(run):
    changes = {"channel.model": Turning, "pilots.estimator": "mmse", "pilots.length": 1}
    changes |= {"cell": {"positions_m": [[50, 25 * k - 60] for k in range(6)]}, "log.arrays": True}
    data = datasets(run(small(changes | {"pilots.power": 1e4})))
    place, rise = data["position_x"][0, 0] + 1j * data["position_y"][0, 0], 8.5
    sideways = place.imag / np.hypot(abs(place), rise)
    ray = np.exp(1j * np.pi * np.outer(np.arange(8) - 3.5, sideways)) * data["gain"][0, 0] ** 0.5
    turn = np.exp(2j * np.pi * 100 * data["time"])[:, None, None]
    np.testing.assert_allclose(data["channel"][0], turn * ray, rtol=1e-9)
    assert data["estimation_nmse"].max() < 1e-3  # six users on one pilot, told apart by direction


class Last(simulator.Selection):
    def __init__(self, users=(5, 4)):
        self.users = users

    def select(self, slot):
        return self.users


def test_an_own_selection_feeds_a_built_in_precoder(run):
    data = datasets(run(small(SHARED, schemes={"s": RZF["s"] | {"selection": Last}})))
    expected = simulator.precode(data["channel"][0], "rzf", eligible=np.arange(6) > 3)
    np.testing.assert_allclose(data["schemes/s/precoder"][0], expected, atol=1e-12)


class WithSus(simulator.Scheme):
    def __init__(self):
        self.selection = simulator.Selection.built_in("sus")

    def precode(self, slot):
        chosen = np.isin(np.arange(slot.gain.size), self.selection.select(slot))
        return simulator.precode(slot.estimate, "rzf", noise=slot.noise, eligible=chosen)


def test_an_own_scheme_can_use_a_built_in_selection(run):
    own = run(small(SHARED, schemes={"s": {"type": WithSus, "select": 2}}))
    assert_close_data(own, run(small(SHARED, schemes=RZF)))


def test_own_classes_reach_workers(run, two_workers):
    changes = {"channel.model": Turning, "pilots.estimator": Shrinking, "run.drops": 2}
    scenario = small(changes | {"pilots.options.share": 0.5, "schemes.mrt.selection": Last})
    assert_same_data(run(scenario), run(scenario, scheduler=two_workers))


@pytest.mark.parametrize(
    ("memory", "reads", "fairness", "calls"),
    [
        (True, "gain", "none", 18),
        ([], "gain", "none", 18),
        (False, "gain", "proportional", 6),
        (False, "weights", "none", 6),
        (False, "weights", "proportional", 18),
        (False, "index", "none", 18),
        (False, "average_rate", "none", 18),
    ],
)
def test_a_precoder_is_reused_only_while_nothing_that_it_read_changes(
    run, memory, reads, fairness, calls
):
    made = []

    class Counting(simulator.Scheme):
        def precode(self, slot):
            made.append(getattr(slot, reads))
            return np.zeros((8, 6))

    Counting.memory = memory
    log = run(small(schemes={"s": {"type": Counting, "select": 1, "fairness": fairness}}))
    assert len(made) == calls
    with log._read().open() as file:
        assert file["schemes/s"].attrs["memory"] == (memory is not False)


class Faulty(simulator.ChannelModel, simulator.Estimator):
    def __init__(self, shape=(8, 6), scale=1.0):
        self.answer = gaussian(*shape) * scale

    def draw(self, links, interval):
        return self.answer

    def estimate(self, pilots):
        return self.answer


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"pilots.estimator": Last}, InputError, "pilots.estimator = .* no subclass of"),
        ({"pilots.estimator": Shrinking}, InputError, "refuses the keys"),
        ({"pilots.options.share": 1}, InputError, "pilots.options has no effect"),
        ({"channel.model": Faulty, "channel.options.scal": 1}, InputError, "Did you mean scale"),
        ({"channel.model": Faulty, "channel.options.shape": [6, 8]}, RunError, r"must be \(8, 6"),
        ({"pilots.estimator": Faulty, "pilots.options.scale": np.nan}, RunError, "holds NaN"),
        *[
            (
                {"schemes.mrt.selection": Last, "schemes.mrt.selection_options.users": users},
                RunError,
                "distinct whole numbers",
            )
            for users in ([1, 1], [6], [-1], [0.0], [True, False])
        ],
    ],
)
def test_a_fault_of_an_own_class_is_named(run, changes, error, message):
    with pytest.raises(error, match=message):
        run(small(changes))


def test_an_own_estimator_is_taken_to_have_the_error_of_least_squares():
    class Plain(simulator.Estimator):
        def estimate(self, pilots):
            return pilots.received / np.sqrt(pilots.energy)

    with simulator.Simulation(
        small(SHARED | {"pilots.estimator": Plain}, schemes={"s": BLIND})
    ) as sim:
        found = sim.observe().error_variance
    partner = 10 ** (np.array([2, 8, -np.inf, -np.inf, 0, -3]) / 10)  # on pilot k mod 4
    np.testing.assert_allclose(found, partner + 0.1 / 4)


def test_an_own_selection_with_memory_is_asked_in_every_slot(run):
    class InTurn(simulator.Selection):
        calls = 0

        def select(self, slot):
            self.calls += 1
            return [(self.calls - 1) % 6]

    data = datasets(run(small(schemes={"s": RZF["s"] | {"selection": InTurn}})))
    np.testing.assert_array_equal(data["schemes/s/selected"][0].argmax(axis=1), np.arange(18) % 6)
