"""What a base station expects of a slot's earlier sub-bands, and the NR blocks that span them."""

import numpy as np
import pytest

import simulator
from simulator.link.harq import OUTCOME, Grant, Harq
from simulator.link.queues import FIRST, STOP
from simulator.scenario.tables.link import Link
from tests.network.test_slots import network
from tests.reference import nr
from tests.support import datasets

SYMBOLS = 20e6 * 0.5e-3 / 3  # of one of three sub-bands in a slot
NETWORK = {
    "carrier.subbands": 3,
    "base_station.power_dbm": 36,
    "pilots": {"estimator": "mmse", "reuse": 2, "power_dbm": 3},
    "network.report_delay_slots": 1,
}


def decisions(scenario, output=None):
    """Each decision's slot, and the SINRs that its random beams are expected to give."""
    with simulator.Simulation(scenario, output=output) as sim:
        while not sim.finished:
            slot = sim.observe()
            known = {"eligible": slot.eligible, "seed": 3 * slot.index + slot.subband}
            V = simulator.precode(slot.estimate, "zf", select=2, power=0.7 * slot.power, **known)
            G = np.abs(slot.estimate.T @ V) ** 2
            noise = slot.noise + slot.interference + slot.error_variance * np.linalg.norm(V) ** 2
            yield slot, G.diagonal() / (noise + G.sum(axis=1) - G.diagonal())
            sim.apply(V)


def test_queues_averages_and_weights_follow_the_expected_rate_of_earlier_rounds():
    traffic = {"model": "poisson", "packets_per_s": 900, "packet_bits": 9000, "deadline_ms": 7}
    weights = np.linspace(0.4, 3, 12)
    table = {"type": "mrt", "select": 2, "selection": "strongest", "fairness": "mlwdf"}
    scenario = network(NETWORK | {"traffic": traffic, "users.weights": weights})
    scenario["schemes"] = {"s": table | {"fairness_window_slots": 5}}
    first, given, covered = {}, np.zeros((18, 12)), 0
    for slot, sinr in decisions(scenario):
        start, rate = first.setdefault((slot.index, slot.cell), slot), given[slot.index, slot.users]
        bits = np.maximum(start.queue_bits - 3 * SYMBOLS * rate, 0)
        np.testing.assert_allclose(slot.queue_bits, bits, atol=1)
        np.testing.assert_array_equal(slot.eligible, bits > 0)
        np.testing.assert_array_equal(slot.delay_s, start.delay_s)
        np.testing.assert_allclose(slot.average_rate, start.average_rate + rate / 5)
        urgency = slot.delay_s / 7e-3 / np.maximum(slot.average_rate, 1e-9)
        np.testing.assert_allclose(slot.weights, weights[slot.users] * urgency)
        assert slot.delay_s.max() <= 7e-3 and (slot.delay_s[bits > 0] >= 0.5e-3).all()
        covered += np.sum(start.eligible & ~slot.eligible)
        given[slot.index, slot.users] += np.log2(1 + sinr) / 3
    assert covered > 20


def test_a_block_has_the_symbols_of_its_sub_bands_and_an_mcs_between_theirs(tmp_path):
    link = {"model": "nr", "harq_attempts": 1, "outer_loop_step_db": 0, "data_share": 0.6}
    sinr, table = np.zeros((18, 12, 3)), nr.TABLES[1]
    for slot, expected in decisions(network(NETWORK | {"link": link}, ["mrt"]), tmp_path / "a.h5"):
        sinr[slot.index, slot.users, slot.subband] = expected
    data = datasets(tmp_path / "a.h5")
    mcs, offered = data["schemes/mrt/mcs"][0], data["schemes/mrt/offered_bits"][0]
    counts = np.count_nonzero(sinr, axis=2)
    assert set(counts.flat) == {0, 1, 2, 3} and np.ptp(mcs[counts == 1]) > 10
    for at in zip(*counts.nonzero(), strict=True):
        symbols, snr_db = 0.6 * SYMBOLS * counts[at], 10 * np.log10(sinr[at][sinr[at] > 0])
        least, most = (
            nr.block_bits(table[nr.choose(x, table, symbols, 0.1)], symbols)
            for x in (snr_db.min() - 0.05, snr_db.max() + 0.05)
        )
        assert offered[at] == pytest.approx(nr.block_bits(table[mcs[at]], symbols), abs=1)
        assert least - 1 <= offered[at] <= most + 1


def grant(count, snr_db):
    return Grant(np.arange(4)[:, None] < count, np.full((4, 1), 10 ** (snr_db / 10)))


def room(count, snr_db):
    table = nr.TABLES[1]
    return nr.block_bits(table[nr.choose(snr_db, table, 750 * count, 0.1)], 750 * count)


def send(harq, count, true_sinr, expected_db=15):
    """A block, and its feedback. Returns its bits."""
    outcome = np.empty((len(OUTCOME), 1), np.int8)
    blocks = harq.transmit(
        grant(count, expected_db), 1000, np.full((4, 1), true_sinr), np.ones(1) / 2, outcome
    )
    blocks[0, FIRST] = max(blocks[0, FIRST], 0)
    harq.acknowledge(blocks)
    return blocks[0, STOP] - blocks[0, FIRST]


@pytest.mark.parametrize("reliable", [False, True])
def test_what_a_user_still_wants_counts_its_offset_and_the_bits_queued_again(reliable):
    """Bits that are queued again share a block with no others, so they end the user's slot."""
    link = Link(model="nr", harq_attempts=1, outer_loop_step_db=4)
    harq = Harq(link, np.array([reliable]))
    assert room(2, 11) < send(harq, 2, 1e-3) == room(2, 15) < room(3, 11)
    found = [harq.still_wanted(grant(n, 15), 1000, np.array([9e4]))[0] for n in range(4)]
    last = 0 if reliable else 9e4 - room(3, 11)
    assert found == [9e4, 9e4 - room(1, 11), 9e4 - room(2, 11), last]
    assert harq.still_wanted(grant(1, 15), 1000, np.array([room(1, 11) - 1.0])) == 0
    assert harq.still_wanted(grant(3, 15), 1000, np.array([np.inf])) == (0 if reliable else np.inf)


def test_the_outer_loop_stays_between_minus_sixty_and_ten_decibels():
    """A prediction that keeps moving away holds the MCS inside the table."""
    for true_sinr, offset_db, step_db in ((1e4, 10, -1), (1e-3, -60, 9)):
        harq = Harq(Link(model="nr", harq_attempts=1, outer_loop_step_db=9), np.array([False]))
        for slot in range(15):
            send(harq, 1, true_sinr, 10 + step_db * min(slot, 7 if step_db > 0 else 10))
        assert harq.still_wanted(grant(2, 11 - offset_db), 1000, np.array([9e4])) == 9e4 - room(
            2, 11
        )
