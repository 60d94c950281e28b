"""When packets arrive. Times are in seconds from the drop's start."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simulator.arrays import Indices, Real
from simulator.inputs.traces.trace import Trace
from simulator.radio.streams import Streams
from simulator.scenario.tables.traffic import Flow

Packets = tuple[Real, Indices, Indices]  # times, users, bits


class TruncatedGaussian(NamedTuple):
    """Of mean zero. A draw beyond ± `limit` is drawn again."""

    deviation: float
    limit: float

    def draw(self, rng: np.random.Generator, count: int) -> Real:
        values = rng.normal(0, self.deviation, count)
        while (beyond := np.abs(values) > self.limit).any():
            values[beyond] = rng.normal(0, self.deviation, np.count_nonzero(beyond))
        return values


#: TR 38.838: a frame's jitter, and how far its size lies from the mean, as a share of it.
XR_JITTER_S = TruncatedGaussian(deviation=0.002, limit=0.004)
XR_SIZE = TruncatedGaussian(deviation=0.105, limit=0.5)


class Arrivals:
    """The arrivals of one flow. It keeps no state, so any interval can be asked for."""

    def __init__(
        self, flow: Flow, users: Sequence[int], trace: Trace | None, streams: Streams
    ) -> None:
        self._flow, self._users, self._trace, self._streams = flow, np.array(users), trace, streams
        self._name = f"traffic of user {min(users)}"
        if flow.model in ("periodic", "xr"):
            self._phase = streams.at(f"{self._name}: phase").random(len(users))
        if trace is not None:
            self._ahead_s = head_starts(trace, users, streams)

    def packets(self, interval: int, start: float, stop: float) -> Packets:
        """Those that arrive in [start, stop), the span of an interval."""
        flow = self._flow
        if self._trace is not None and self._trace.is_shared:
            rows, player, time = self._trace.played(start, stop, self._ahead_s)
            user = self._users[player]
            bits = self._trace.bits[rows]
        elif self._trace is not None:
            trace = self._trace.between(start, stop)
            time, user, bits = trace.time_s, trace.user, trace.bits
        elif flow.model in ("periodic", "xr"):
            time, user, bits = self._periodic(start, stop)
        else:
            rng = self._streams.at(self._name, interval)
            count = rng.poisson(flow.rate_per_s * (stop - start) * self._users.size)
            time = start + (stop - start) * rng.random(count)
            user = self._users[rng.integers(self._users.size, size=count)]
            bits = np.full(time.size, flow.bits)
        present = ((flow.join_s or 0) <= time) & (time < (flow.leave_s or math.inf))
        return time[present], user[present], bits[present]

    def _periodic(self, start: float, stop: float) -> Packets:
        """Packet n of a user comes at (n + its phase) periods. Jitter and size are keyed by n."""
        flow = self._flow
        rate = flow.rate_per_s
        count = self._users.size
        jitter = XR_JITTER_S.limit if flow.model == "xr" else (flow.jitter_ms or 0) / 1000
        periods = np.arange(math.floor((start - jitter) * rate) - 1, (stop + jitter) * rate)
        time = (periods[:, None] + self._phase) / rate
        bits = np.full(time.shape, flow.bits)
        for row, period in enumerate(periods if jitter else ()):
            rng = self._streams.at(self._name, int(period))
            if flow.model == "xr":
                time[row] += XR_JITTER_S.draw(rng, count)
                bits[row] = np.rint(flow.frame_bits * (1 + XR_SIZE.draw(rng, count)))
            else:
                time[row] += rng.uniform(-jitter, jitter, count)
        inside = (start <= time) & (time < stop)
        return time[inside], self._users[np.nonzero(inside)[1]], bits[inside]


def head_starts(trace: Trace, users: Sequence[int], streams: Streams) -> Real:
    """How far into a shared trace each user begins: 0, unless it is staggered."""
    return trace.period_s * streams.at(f"traffic of user {min(users)}: start").random(len(users))


def most_packets(flow: Flow, users: int, trace: Trace | None, seconds: float) -> int:
    """A bound on a drop's arrivals. A Poisson count passes it with a probability below 1e-20."""
    if trace is not None:
        return trace.most_within(seconds) * (users if trace.is_shared else 1)
    mean = flow.rate_per_s * users * seconds
    return math.ceil(mean + 10 * math.sqrt(mean) + 2 * users + 50) if mean else 0
