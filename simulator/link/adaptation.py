"""A transport block over several sub-bands: its effective SINR, its risk, and its MCS.

SINRs come as one user's values in each sub-band, with a mask of those that serve it.
"""

import math

import numpy as np

from simulator.arrays import Real
from simulator.jit import compiled
from simulator.link.mcs import CODE_LOSS_DB, LOWEST_DB, STEP_DB, Codes, code_blocks

_code_blocks = compiled(code_blocks)


@compiled
def grid_place(sinr: float, offset_db: float, cells: int) -> int:
    """The nearest tabulated SNR."""
    place = (10 * math.log10(sinr + 1e-30) + offset_db - LOWEST_DB) / STEP_DB + 0.5
    return min(max(int(place), 0), cells - 1)


@compiled
def _with_information(capacity: Real, information: float) -> float:
    """I⁻¹: the least SINR that carries this much."""
    place = min(int(np.searchsorted(capacity, information * (1 - 1e-12))), capacity.size - 1)
    return 10 ** ((LOWEST_DB + STEP_DB * place) / 10)


@compiled
def effective_sinr(sinr: Real, served: np.ndarray, capacity: Real) -> float:
    """I⁻¹(mean I(γ)), with I the modulation's mutual information. It lies among the γ."""
    total, count, least, most = 0.0, 0, np.inf, 0.0
    for f in range(sinr.size):
        if served[f]:
            total, count = total + capacity[grid_place(sinr[f], 0.0, capacity.size)], count + 1
            least, most = min(least, sinr[f]), max(most, sinr[f])
    if least == most:
        return most
    return min(max(_with_information(capacity, total / count), least), most)


@compiled
def combined(held: float, new: float, share: float, capacity: Real) -> float:
    """Chase combining with an attempt that has `share` times the symbols of the first.

    More symbols repeat the block, and add their energy. Fewer repeat only a part of it.
    """
    if share > 1 - 1e-9:
        return held + share * new
    repeated = capacity[grid_place(held + new, 0.0, capacity.size)]
    rest = capacity[grid_place(held, 0.0, capacity.size)]
    return max(_with_information(capacity, share * repeated + (1 - share) * rest), held)


@compiled
def with_attempt(
    held: float, length: float, new: float, share: float, longest: float, capacity: Real
) -> tuple[float, float]:
    """A code word's SINR and length after one more attempt. Lengths count in first attempts.

    The attempt carries new parity bits until the word is the `longest`, and then repeats it. With
    chase combining that is 1, so everything is repeated.
    """
    fresh = min(share, longest - length)
    if fresh > 0:
        before = capacity[grid_place(held, 0.0, capacity.size)]
        added = capacity[grid_place(new, 0.0, capacity.size)]
        held = _with_information(capacity, (length * before + fresh * added) / (length + fresh))
        length += fresh
    if share > fresh:
        held = combined(held, new, (share - fresh) / length, capacity)
    return held, length


@compiled
def longest_code(codes: Codes, mcs: int, symbols: float) -> float:
    """The LDPC code's whole length over the first attempt's: down to rate 1/5 with base graph 2,
    and to 1/3 with base graph 1 (TS 38.212, sections 5.3.2 and 7.2.2)."""
    bits = block_bits(codes, mcs, symbols)
    rate = codes.code_rate[mcs]
    second_graph = bits <= 292 or rate <= 0.25 or (bits <= 3824 and rate <= 0.67)
    return max(rate * (5 if second_graph else 3), 1.0)


@compiled
def block_bits(codes: Codes, mcs: int, symbols: float) -> int:
    return max(int(symbols * codes.efficiency[mcs]), 1)


@compiled
def risk(codes: Codes, mcs: int, symbols: float, sinr: float, length: float) -> float:
    """The compiled form of `mcs.block_error_rate`, at the nearest tabulated SNR.

    The code word is `length` times as long as the MCS makes it.
    """
    row = codes.modulation[mcs]
    place = grid_place(sinr, -CODE_LOSS_DB, codes.capacity.shape[1])
    bits = block_bits(codes, mcs, symbols)
    count, k = _code_blocks(bits, codes.code_rate[mcs])
    n = length * bits / codes.efficiency[mcs] / count
    margin = (n * codes.capacity[row, place] - k) / math.sqrt(
        n * codes.variance[row, place] + 1e-12
    )
    return 1 - (math.erfc(-margin / math.sqrt(2)) / 2) ** count


@compiled
def choose_mcs(codes: Codes, sinr: Real, served: np.ndarray, symbols: float, target: float) -> int:
    """That of the largest block whose risk meets the target, or the first if none does."""
    best, most, row, effective, hopeless = 0, 0, -1, 0.0, np.inf
    for mcs in range(codes.efficiency.size - 1, -1, -1):
        bits = block_bits(codes, mcs, symbols)
        if bits < most:
            continue
        if codes.modulation[mcs] != row:
            row = codes.modulation[mcs]
            effective = effective_sinr(sinr, served, codes.capacity[row])
            if target < 0.5:  # a rate above the capacity fails more often than that
                place = grid_place(effective, -CODE_LOSS_DB, codes.capacity.shape[1])
                hopeless = codes.capacity[row, place]
        if (
            codes.efficiency[mcs] <= hopeless
            and risk(codes, mcs, symbols, effective, 1.0) <= target
        ):
            best, most = mcs, bits
    return best
