"""NR's frame, against times and bits that are counted by hand."""

import h5py
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import j0

import simulator
from simulator import InputError
from simulator.link.adaptation import longest_code, risk, with_attempt
from simulator.link.mcs import codes
from tests.support import assert_same_data, datasets, joined_chunks, make_drop, small

pytestmark = pytest.mark.filterwarnings("ignore::simulator.ScenarioWarning")
SYMBOL_S = 0.5e-3 / 14
POISSON = {"model": "poisson", "packets_per_s": 1500, "deadline_ms": 6}
#: The first symbol of each downlink slot, its symbols, and the symbols of the interval.
FRAMES = [
    ({"pattern": "DDDSU"}, [16, 30, 44, 58], [14, 14, 14, 10], 70),
    ({"pattern": "udddS"}, [16, 30, 44, 58], [14, 14, 14, 10], 70),
    ({"pattern": "DU", "sounding_period": 2}, [14, 42], [14, 14], 56),
    ({"pattern": "DSUDS", "special_symbols": [3, 9, 2]}, [16, 30, 44, 58], [14, 3, 14, 3], 70),
    ({"pattern": "DDS", "special_symbols": [6, 2, 6]}, [6, 20, 34], [14, 14, 6], 42),
]


@pytest.mark.parametrize(("frame", "starts", "symbols", "period"), FRAMES)
def test_slots_start_and_carry_as_the_pattern_says(run, frame, starts, symbols, period):
    traffic = {"groups": [{"users": [0], "model": "poisson", "packets_per_s": 900}]}
    log = run(small(frame=frame, traffic=traffic))
    data = datasets(log)
    times = np.add.outer(period * np.arange(6), starts).ravel() * SYMBOL_S
    np.testing.assert_allclose(data["time"], times, atol=1e-9)
    room = np.tile(symbols, 6) * SYMBOL_S * 20e6
    bits = data["schemes/mrt/rate"][0, :, 1:] * room[:, None]
    np.testing.assert_allclose(data["schemes/mrt/delivered_bits"][0, :, 1:], bits, atol=1.001)
    done = data["schemes/fair/packets/arrival"] + data["schemes/fair/packets/delay"]
    ends = times + np.tile(symbols, 6) * SYMBOL_S
    assert done.size and np.abs(np.subtract.outer(done, ends)).min(axis=1).max() < 2e-9


@pytest.mark.parametrize("combining", ["chase", "incremental"])
@pytest.mark.parametrize("frame", [case[0] for case in FRAMES])
def test_bits_are_conserved(run, frame, combining):
    changes = {"users.antennas": 2, "pilots.length": 6, "carrier.subbands": 2}
    changes |= {"channel.doppler_hz": 150, "run.intervals": 20}
    link = {"model": "nr", "combining": combining, "feedback_slots": 1}
    data = datasets(run(small(changes, frame=frame, traffic=POISSON, link=link)))
    own = {name[13:]: values for name, values in data.items() if name.startswith("schemes/fair/")}
    net = own["offered_bits"] - own["delivered_bits"] - own["dropped_bits"]
    np.testing.assert_array_equal(net.cumsum(axis=1), own["queue_bits"])
    assert own["block_error"].any() and own["dropped_bits"].any()
    assert 12000 * own["packets/user"].size <= own["delivered_bits"].sum()


@pytest.mark.parametrize(
    ("delay", "known"), [(0, [71, 71, 71, 71]), (1, [71, 71, 72, 82]), (4, [86, 141, 141, 141])]
)
def test_an_acknowledgement_waits_for_an_uplink_symbol(delay, known):
    """The slots of DDDSU end at symbols 30, 44, 58 and 68. The uplink has 70 to 86."""
    link = {"model": "nr", "feedback_slots": delay}
    schemes = {"mrt": {"type": "mrt", "select": 2}}
    drop = make_drop(small(frame={"pattern": "DDDSU"}, link=link, schemes=schemes))
    events = []
    drop.advance(3, lambda tick, kind, _: events.append(tick) if kind == "feedback" else None)
    np.testing.assert_allclose(
        np.array(events[:4]) * drop.clock.tick_s / SYMBOL_S, known, atol=1e-3
    )


def test_the_estimate_ages_from_the_middle_of_its_symbols():
    """Six pilots, two to a symbol, have their middle at 1.5 symbols."""
    frame = {"pattern": "DDDSU", "pilot_symbols_per_slot": 28}
    changes = {"channel.doppler_hz": 100, "base_station.antennas": 64, "run.intervals": 400}
    nmse = make_drop(small(changes, frame=frame)).advance(400).data["slot_nmse"]
    age_s = (np.array([16, 30, 44, 58]) - 1.5) * SYMBOL_S
    expected = 2 * (1 - j0(2 * np.pi * 100 * age_s))
    np.testing.assert_allclose(nmse.reshape(400, 4, 6).mean(axis=(0, 2)), expected, rtol=0.02)


def test_chunks_change_no_bit_and_the_logged_scenario_runs_again(run, tmp_path):
    changes = {"carrier.subcarrier_spacing_khz": 60, "link.model": "nr"}
    scenario = small(changes, frame={"pattern": "DDSU", "sounding_period": 2}, traffic=POISSON)
    whole, cut = (joined_chunks(make_drop(scenario), counts) for counts in ([6], [1, 2, 3]))
    for name, values in whole.items():
        np.testing.assert_array_equal(cut[name], values, err_msg=name)
    log = run(scenario)
    assert datasets(log)["time"][6] - datasets(log)["time"][0] == pytest.approx(8 * 0.25e-3)
    with h5py.File(log.path) as file:
        (tmp_path / "again.toml").write_text(file.attrs["scenario"])
    assert_same_data(log, run(tmp_path / "again.toml"))


@pytest.mark.parametrize(("mcs", "ldpc_db"), [(14, 2.5), (27, 10.0)])
def test_two_redundancy_versions_are_within_0_4_db_of_the_ldpc_code(mcs, ldpc_db):
    """Sionna's 5G code with 1,000 bits, and versions 0 and 2."""
    table = codes(1)
    symbols = 1000.5 / table.efficiency[mcs]
    capacity = table.capacity[table.modulation[mcs]]

    def excess(snr_db):
        snr = 10 ** (snr_db / 10)
        word = with_attempt(snr, 1.0, snr, 1.0, longest_code(table, mcs, symbols), capacity)
        return risk(table, mcs, symbols, *word) - 0.1

    assert brentq(excess, -10, 30) == pytest.approx(ldpc_db, abs=0.4)


def test_new_parity_bits_save_more_blocks_than_repeats():
    def second_attempts_lost(combining):
        link = {"model": "nr", "combining": combining, "harq_attempts": 2, "bler_target": 0.5}
        changes = {"channel.doppler_hz": 200, "users.snr_db": 20, "run.intervals": 150}
        data = make_drop(small(changes, link=link | {"outer_loop_step_db": 3})).advance(150).data
        again = data["schemes/mrt/selected"] & (data["schemes/mrt/first_attempt"] == 0)
        return data["schemes/mrt/block_error"][again].mean()

    assert second_attempts_lost("incremental") < 0.8 * second_attempts_lost("chase")


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        ({"pattern": "UU"}, "no downlink. Add a D"),
        ({"pattern": "DDD"}, "no uplink.*Add a U"),
        ({"pattern": "DDS", "special_symbols": [12, 2, 0]}, "no uplink"),
        ({"pattern": "DXU"}, "D, S or U"),
        ({"pattern": "DSU", "special_symbols": [10, 2, 3]}, "add up to 14"),
        ({"pattern": "DDS"}, "6 pilots do not fit.*hold 2.*pilot_symbols_per_slot to 42"),
        ({"pattern": "DSU", "downlink_slots": 2}, "both given"),
        ({"sounding_period": 2}, "without frame.pattern"),
        ({"slot_ms": 1}, "makes slots of 0.5 ms"),
    ],
)
def test_a_frame_that_cannot_work_is_refused_with_its_cure(tmp_path, frame, words):
    scenario = small({"carrier.subcarrier_spacing_khz": 30}, frame=frame)
    with pytest.raises(InputError, match=words):
        simulator.run(scenario, tmp_path / "log.h5")
