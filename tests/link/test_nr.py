"""The NR link: its tables, its error model, the outer loop and HARQ."""

import numpy as np
import pytest
from scipy.optimize import brentq

from simulator.link.adaptation import choose_mcs, effective_sinr, risk
from simulator.link.mcs import (
    _GRID_DB,
    _information,
    block_error_rate,
    code_blocks,
    codes,
    modulation_and_coding,
)
from tests.reference import nr
from tests.support import datasets, small

MRT = {"s": {"type": "mrt", "select": 1}}


def test_tables_have_the_standards_spectral_efficiencies():
    first, second = modulation_and_coding(1)[1], modulation_and_coding(2)[1]
    assert (first.size, second.size) == (29, 28)
    assert first[[0, 9, 10, 17, 28]] == pytest.approx(
        [0.2344, 1.3262, 1.3281, 2.5664, 5.5547], abs=1e-4
    )
    assert second[[5, 20, 27]] == pytest.approx([1.4766, 5.3320, 7.4063], abs=1e-4)


def test_qpsk_carries_one_bit_at_the_known_limit_of_half_rate_codes():
    assert np.interp(0.187, _GRID_DB, _information(2)[0]) == pytest.approx(1, abs=1e-3)


#: The SNR in dB at which Sionna's 5G LDPC code fails once in ten, by bits, spread and MCS.
LDPC = {
    (144, 0): {0: -5.1, 4: -0.5, 14: 8.7},
    (1000, 0): {0: -6.0, 4: -1.55, 14: 7.25, 27: 18.9},
    (2000, 0): {4: -1.6, 9: 3.2, 14: 7.1, 20: 11.7, 27: 18.5},
    (2000, 10): {4: -3.45, 14: 7.6, 20: 12.1},
}


@pytest.mark.parametrize(("bits", "spread_db"), LDPC)
def test_the_error_model_is_within_0_4_db_of_the_ldpc_code(bits, spread_db):
    table = codes(1)

    def excess(snr_db, mcs):
        sinr = 10 ** ((snr_db + np.linspace(-spread_db, spread_db, 12)) / 10)
        effective = effective_sinr(sinr, np.ones(12, bool), table.capacity[table.modulation[mcs]])
        return risk(table, mcs, (bits + 0.5) / table.efficiency[mcs], effective, 1.0) - 0.1

    for mcs, ldpc in LDPC[bits, spread_db].items():
        assert brentq(excess, -15, 30, (mcs,)) == pytest.approx(ldpc, abs=0.4)


@pytest.mark.parametrize(
    ("bits", "rate", "count", "each"),
    [
        (3824, 0.25, 1, 3840),
        (3840, 0.25, 2, 1956),
        (3840, 0.26, 1, 3864),
        (8424, 0.5, 1, 8448),
        (8456, 0.5, 2, 4264),
    ],
)
def test_blocks_are_cut_as_in_ts_38_212(bits, rate, count, each):
    assert code_blocks(bits, rate) == (count, each)


@pytest.mark.parametrize(("target", "table"), [(0.1, 1), (0.3, 2), (0.03, 1)])
def test_first_attempts_settle_at_their_target_with_stale_noisy_estimates(run, target, table):
    changes = {"run.intervals": 400, "channel.doppler_hz": 60, "pilots.estimator": "ls"}
    link = {"model": "nr", "bler_target": target, "mcs_table": table}
    for figures in run(small(changes, link=link)).summary()["schemes"].values():
        assert figures["block_error_rate"] == pytest.approx(target, abs=0.02)


def one_user(run, changes, **link):
    changes = {"users.count": 1, "run.intervals": 300} | changes
    data = datasets(run(small(changes, schemes=MRT, link={"model": "nr"} | link)))
    return {
        path.split("/")[-1]: v[0, :, 0] for path, v in data.items() if "/s/" in path and v.ndim == 3
    }


def test_the_mcs_ignores_the_true_channel(run):
    """Without the outer loop, only the estimate and its age count."""
    data = one_user(run, {"channel.doppler_hz": 150}, outer_loop_step_db=0, harq_attempts=1)
    assert (np.diff(data["mcs"].reshape(-1, 3)) <= 0).all()
    assert np.ptp(data["mcs"]) and (np.diff(data["sinr"].reshape(-1, 3)) > 0).any()


@pytest.mark.parametrize("gain_db", [-20, -8])
def test_errors_follow_the_combined_sinr_of_a_blocks_attempts(run, gain_db):
    """With immediate feedback and one user, a failed block is repeated in the next slot.

    The outer loop hides a wrong scale of decibels from the mean, so single blocks are judged too.
    """
    changes = {"channel.doppler_hz": 150, "users.gain_db": gain_db}
    data = one_user(run, changes, feedback_slots=0, harq_attempts=2, bler_target=0.7)
    bits, efficiency = modulation_and_coding(1)
    risks, attempt, combined, before = [], 0, 0.0, 1.0
    for slot, mcs in enumerate(data["mcs"]):
        assert data["first_attempt"][slot] == (attempt == 0)
        assert attempt == 0 or mcs == data["mcs"][slot - 1]
        attempt, combined, size = (
            attempt + 1,
            combined + data["sinr"][slot],
            int(7500 * efficiency[mcs]),
        )
        chance = block_error_rate(10 * np.log10(combined), bits[mcs], efficiency[mcs], size)
        risks.append(chance / before if before else 0.0)
        assert data["delivered_bits"][slot] == (0 if data["block_error"][slot] else size)
        before = chance
        if attempt == 2 or not data["block_error"][slot]:
            attempt, combined, before = 0, 0.0, 1.0
    risks, failed = np.array(risks), data["block_error"].astype(bool)
    doomed, safe = risks > 1 - 1e-5, risks < 1e-5
    assert doomed.sum() > 100 and failed[doomed].all()
    assert safe.sum() > 100 and not failed[safe].any()
    assert abs(np.sum(failed - risks)) < 4 * np.sqrt(np.sum(risks * (1 - risks)))
    assert data["dropped_bits"].any()


def test_a_block_is_repeated_only_after_its_feedback(run):
    changes = {"run.intervals": 1, "frame.downlink_slots": 300}
    data = one_user(run, changes | {"users.gain_db": -10}, feedback_slots=5, bler_target=0.3)
    np.testing.assert_array_equal(~data["first_attempt"][6:], data["block_error"][:-6])
    assert data["block_error"].any()


@pytest.mark.parametrize("table", [1, 2])
@pytest.mark.parametrize("target", [0.001, 0.1, 0.45, 0.9])
def test_the_mcs_is_the_largest_block_that_meets_the_target(table, target):
    """Against a search of the whole table, down to blocks of a few symbols."""
    rng, (bits, efficiency) = np.random.default_rng(table), modulation_and_coding(table)
    for _ in range(60):
        snr_db, symbols = 0.02 * rng.integers(-400, 1500), 10 ** rng.uniform(0.3, 4.5)
        sizes = np.maximum((symbols * efficiency).astype(int), 1)
        risks = [
            block_error_rate(snr_db, *row) for row in zip(bits, efficiency, sizes, strict=True)
        ]
        sinr = np.array([10 ** (snr_db / 10)])
        mcs = choose_mcs(codes(table), sinr, np.array([True]), symbols, target)
        assert sizes[mcs] == max(sizes[np.array(risks) <= target], default=sizes[0])


@pytest.mark.parametrize(("mcs", "size"), [(2, 40), (8, 900), (15, 9000), (26, 30_000)])
def test_the_error_curve_has_the_slope_of_the_normal_approximation(mcs, size):
    row = nr.TABLES[2][mcs]
    for target in (0.01, 0.3, 0.9):
        snr_db = nr.needed_db(row, size, target)
        found = block_error_rate(snr_db, row[0], row[0] * row[1] / 1024, size)
        assert found == pytest.approx(target, rel=0.05)
