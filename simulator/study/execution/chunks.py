"""Cutting a drop into chunks: large enough to be fast, small enough to lose and to hold."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from functools import cache

import numpy as np
import scipy.linalg  # noqa: F401  (loads the BLAS of the compiled loops, so that it is limited too)
from threadpoolctl import ThreadpoolController

from simulator.engine.chunk import Chunk
from simulator.engine.drop import Drop

_CHUNK_SECONDS = 0.2
_CHUNK_BYTES = 1 << 22


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """Faster at these sizes, and the last bit of a result no longer depends on the core count."""
    return _thread_pools().limit(limits=1)


@cache
def keep_freed_memory() -> None:
    """Once it has freed one allocation this large, glibc reuses smaller ones rather than returning
    them to the system. Otherwise each chunk pays page faults, a quarter of a small slot's time."""
    with suppress(MemoryError):
        np.empty(30 << 20, np.uint8)


def chunks(drop: Drop, stop: int) -> Iterator[Chunk]:
    """The drop from where it stands up to interval `stop`."""
    scenario = drop.scenario
    slot_bytes = 16 * scenario.base_station.antennas * scenario.users.count + 1024
    slot_bytes *= (
        scenario.cells * scenario.subbands * scenario.user_antennas if scenario.log.arrays else 1
    )
    most = max(_CHUNK_BYTES // (slot_bytes * scenario.frame_table.downlink_slots), 1)
    count = 1
    while drop.intervals_done < stop:
        start = time.perf_counter()
        chunk = drop.advance(min(count, stop - drop.intervals_done))
        affordable = count * _CHUNK_SECONDS / max(time.perf_counter() - start, 1e-6)
        count = max(min(int(affordable), 16 * count, most), 1)
        yield chunk
