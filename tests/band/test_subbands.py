"""Sub-bands in one cell: their channels, who gets them, and the NR link across them."""

import numpy as np
import pytest
from scipy.optimize import brentq

import simulator
from simulator.link import adaptation
from simulator.link.harq import OUTCOME, Grant, Harq
from simulator.link.mcs import block_error_rate, codes, modulation_and_coding
from simulator.scenario.tables.link import Link
from tests.support import datasets, small

LASSO = {"lasso": {"type": "group_lasso", "select": 3}}


@pytest.mark.parametrize(
    "changes", [{}, {"channel.model": "local_scattering", "channel.doppler_hz": 50}]
)
def test_a_flat_channel_gives_every_sub_band_the_flat_bands_rates(run, changes):
    changes = changes | {"log.arrays": True, "channel.delay_spread_ns": 0}
    flat, split = (
        datasets(run(small(changes | {"carrier.subbands": n}, schemes=LASSO))) for n in (1, 4)
    )
    for name in ("channel", "schemes/lasso/precoder"):
        np.testing.assert_allclose(
            split[name], flat[name][:, :, None].repeat(4, axis=2), atol=1e-12
        )
    for name in ("rate", "sinr", "power", "leakage", "rss"):
        np.testing.assert_allclose(split[f"schemes/lasso/{name}"], flat[f"schemes/lasso/{name}"])


@pytest.mark.parametrize("spread_ns", [None, 20, 300])
@pytest.mark.parametrize(
    "changes", [{}, {"channel.model": "local_scattering", "channel.doppler_hz": 3000}]
)
def test_sub_bands_have_the_correlation_of_an_exponential_profile(changes, spread_ns):
    changes = changes | {"carrier.subbands": 8, "run.intervals": 400, "frame.downlink_slots": 1}
    changes |= {} if spread_ns is None else {"channel.delay_spread_ns": spread_ns}
    H = simulator.channels(small(changes)).channel.values.swapaxes(0, 1).reshape(8, -1)
    apart = 2.5e6 * (np.arange(8)[:, None] - np.arange(8))
    expected = np.eye(8) if spread_ns is None else 1 / (1 + 2j * np.pi * apart * spread_ns * 1e-9)
    assert np.abs(H @ H.conj().T / H.shape[1] - expected).max() < 3 / 2400**0.5  # users × intervals


def test_each_sub_band_has_pilot_noise_of_its_own():
    changes = {"carrier.subbands": 2, "channel.delay_spread_ns": 0, "pilots.estimator": "ls"}
    data = simulator.channels(small(changes | {"run.intervals": 100, "frame.downlink_slots": 1}))
    error = (data.estimate.values - data.channel.values).swapaxes(0, 1).reshape(2, -1)
    np.testing.assert_allclose(error @ error.conj().T / 4800 * 60, np.eye(2), atol=4 / 4800**0.5)


def test_fairness_sees_what_the_earlier_sub_bands_gave(run):
    changes = {"carrier.subbands": 6, "channel.delay_spread_ns": 0}
    table = {"type": "mrt", "select": 1, "selection": "strongest", "fairness": "proportional"}
    share = datasets(run(small(changes, schemes={"s": table})))["schemes/s/band_share"]
    np.testing.assert_allclose(share[0, 0], 1 / 6)


VOICE = {"model": "periodic", "packets_per_s": 50, "packet_bits": 320}


def test_a_packet_takes_only_the_sub_bands_that_it_needs(run):
    changes = {"carrier.subbands": 12, "run.intervals": 60, "log.arrays": True}
    changes |= {"traffic": VOICE | {"packet_bits": 12_000}}
    data = datasets(run(small(changes, schemes={"s": {"type": "zf", "select": 2}})))
    link = simulator.evaluate(data["channel"][0], data["schemes/s/precoder"][0])
    waiting = data["schemes/s/queue_bits"][0] + data["schemes/s/delivered_bits"][0]
    before = (link.rate.cumsum(axis=1) - link.rate) * 1e4 / 12
    assert (before < waiting[:, None] + 1)[link.selected].all()
    assert (
        1 < link.selected.sum(axis=1).max() < 12 and not data["schemes/s/queue_bits"][0, -1].all()
    )


def test_twelve_sub_bands_carry_several_times_the_voice_users_at_the_same_delay(run):
    def delay(users, subbands):
        changes = {"users.count": users, "carrier.subbands": subbands, "run.intervals": 40}
        changes |= {"traffic": VOICE, "link.model": "nr", "frame.pilot_symbols_per_slot": 1000}
        table = {"type": "mrt", "select": 1, "selection": "strongest", "fairness": "max_weight"}
        found = run(small(changes, schemes={"s": table})).summary()["schemes"]["s"]
        return found["delay_p95_s"] if found["undelivered_share"] < 0.1 else np.inf

    assert delay(160, 12) <= delay(20, 1) < delay(40, 1) / 2


def qpsk_information(sinr):
    noise, weights = np.polynomial.hermite_e.hermegauss(60)
    doubt = np.logaddexp2(0, -2 * (sinr + sinr**0.5 * noise) / np.log(2))
    return 2 - 2 * weights @ doubt / weights.sum()


def with_information(bits):
    return brentq(lambda sinr: qpsk_information(sinr) - bits, 1e-3, 100)


def test_the_effective_sinr_is_that_of_the_mean_mutual_information():
    sinr, served, qpsk = (
        np.array([0.2, 99, 1, 6]),
        np.array([1, 0, 1, 1], bool),
        codes(1).capacity[0],
    )
    expected = with_information(np.mean([qpsk_information(each) for each in sinr[served]]))
    assert adaptation.effective_sinr(sinr, served, qpsk) == pytest.approx(expected, rel=0.01)
    part = with_information(0.25 * qpsk_information(4.5) + 0.75 * qpsk_information(0.5))
    assert adaptation.combined(0.5, 4, 0.25, qpsk) == pytest.approx(part, rel=0.01)
    assert adaptation.combined(0.5, 4, 1.5, qpsk) == 6.5


@pytest.mark.parametrize("table", [1, 2])
def test_the_compiled_risk_is_the_plain_one(table):
    for mcs, (bits, efficiency) in enumerate(zip(*modulation_and_coding(table), strict=True)):
        for symbols in (300.0, 7500.0):
            snr_db = np.arange(-10, 30, 0.5)
            plain = block_error_rate(snr_db, bits, efficiency, int(symbols * efficiency))
            found = [
                adaptation.risk(codes(table), mcs, symbols, 10 ** (x / 10), 1.0) for x in snr_db
            ]
            np.testing.assert_allclose(found, plain, atol=1e-8)


def test_a_failed_block_keeps_its_size_and_asks_for_as_many_sub_bands():
    harq, outcome = (
        Harq(Link(model="nr"), np.array([False])),
        np.empty((len(OUTCOME), 1), np.int8),
    )

    def grant(count):
        return Grant(np.arange(4)[:, None] < count, np.full((4, 1), 1e4))

    first = harq.transmit(grant(3), 1000, np.full((4, 1), 1.0), np.array([0.5]), outcome)
    assert first[0, 2] == int(3 * 750 * 6 * 948 / 1024) and outcome.ravel().tolist() == [28, 1, 1]
    first[0, 1] = 0
    harq.acknowledge(first)
    assert [harq.still_wanted(grant(n), 1000, np.array([9e9]))[0] for n in (2, 3)] == [9e9, 0]
    for count, fails in ((1, 1), (3, 0)):  # a third of the block again cannot make up for the rest
        harq.waiting[0, 1] = 0
        again = harq.transmit(grant(count), 1000, np.full((4, 1), 1e4), np.array([0.5]), outcome)
        assert again[0, 2] == first[0, 2] and outcome.ravel().tolist() == [28, 0, fails]


def test_each_cell_starts_at_a_sub_band_of_its_own_unless_they_decide_jointly(run):
    """In one order, a light load would meet in sub-band 0, and lose 10 dB of SINR to it."""
    changes = {
        "network": {"layout": "square", "sites": 4, "site_distance_m": 80},
        "cell": {},
        "users": {"per_cell": 1},
        "carrier.subbands": 12,
        "traffic": {"model": "periodic", "packets_per_s": 2000, "packet_bits": 100},
    }
    joint = {"type": "wmmse", "select": 1, "coordination": "joint"}
    data = datasets(run(small(changes, schemes={"a": {"type": "mrt", "select": 1}, "j": joint})))
    alone, jointly = (data[f"schemes/{name}/subband_served"][0] for name in "aj")
    assert alone.any(axis=1).all() and (alone.sum(axis=2) <= 1).all()
    assert alone.any(axis=0).argmax(axis=0).tolist() == [0, 7, 2, 10]
    assert jointly[:, 0].any(axis=0).all()


def test_an_earlier_sub_band_enters_the_average_as_its_share_of_one_slot():
    table = {"type": "mrt", "select": 3, "selection": "strongest", "fairness": "proportional"}
    scenario = small({"carrier.subbands": 2}, schemes={"s": table | {"fairness_window_slots": 8}})
    with simulator.Simulation(scenario) as sim:
        H, V = sim.observe().estimate, np.eye(8, 6) * (np.arange(6) == 2)
        sim.apply(V)
        rate = np.log2(1 + np.abs(H[2, 2]) ** 2 / 0.1) * (np.arange(6) == 2)
        np.testing.assert_allclose(sim.observe().average_rate, rate / 2 / 8)


@pytest.mark.parametrize(("uniform", "fails"), [(0.07, True), (0.14, False)])
def test_a_block_repeated_on_more_sub_bands_has_the_risk_of_its_own_size(uniform, fails):
    """The two attempts add up to the SNR at which a block of one sub-band fails once in ten."""
    efficiency, outcome = 6 * 948 / 1024, np.empty((len(OUTCOME), 1), np.int8)
    snr_db = brentq(lambda x: block_error_rate(x, 6, efficiency, 225 * efficiency) - 0.1, 10, 30)
    harq, true = Harq(Link(model="nr"), np.array([False])), 10 ** (snr_db / 10) / (1 + 4)
    for count in (1, 4):
        grant = Grant(np.arange(4)[:, None] < count, np.full((4, 1), 1e4))
        blocks = harq.transmit(grant, 300, np.full((4, 1), true), np.array([uniform]), outcome)
        blocks[0, 1] = 0
        harq.acknowledge(blocks)
    assert outcome.ravel().tolist() == [28, 0, fails]
