"""Each user's traffic keys, and when packets arrive (docs/traffic.md)."""

import math

import numpy as np


def flows(keys):
    """Pairs of a traffic table and its users."""
    groups = keys["traffic.groups"] or []
    rest = [k for k in range(keys.K) if not any(k in group["users"] for group in groups)]
    found = [(keys.scenario.get("traffic", {}), rest), *((g, g["users"]) for g in groups)]
    return [({"deadline_ms": 10} | f if f.get("model") == "xr" else f, who) for f, who in found]


def truncated(rng, deviation, limit, count):
    values = [math.inf] * count
    while again := [k for k in range(count) if abs(values[k]) > limit]:
        for k in again:
            values[k] = deviation * rng.standard_normal()
    return np.array(values)


def packets(keys, flow, users, streams):
    """Rows of (seconds, user, bits)."""
    model, name = flow.get("model"), f"traffic of user {min(users)}"
    rate, bits = flow.get("packets_per_s", 200), flow.get("packet_bits", 12_000)
    if model == "ftp":
        rate, bits = flow.get("files_per_s", 1), flow.get("file_bits", 4_000_000)
    if model in ("poisson", "ftp"):
        for interval in range(keys["run.intervals"]):
            rng = streams.at(name, interval)
            count = rng.poisson(rate * keys.interval_s * len(users))
            times = (interval + rng.random(count)) * keys.interval_s
            for time, who in zip(times, rng.integers(len(users), size=count), strict=True):
                yield time, users[who], bits
    elif model == "periodic":
        phase, most = streams.at(f"{name}: phase").random(len(users)), flow.get("jitter_ms", 0)
        for n in range(-2, math.ceil(keys["run.intervals"] * keys.interval_s * rate) + 2):
            jitter = streams.at(name, n).uniform(-most, most, len(users)) / 1000
            for time, user in zip((n + phase) / rate + jitter, users, strict=True):
                yield time, user, bits
    elif model == "xr":
        rate, phase = flow.get("frames_per_s", 60), streams.at(f"{name}: phase").random(len(users))
        seconds = keys["run.intervals"] * keys.interval_s
        for n in range(math.floor(-0.004 * rate) - 1, math.ceil((seconds + 0.004) * rate)):
            rng = streams.at(name, n)
            times = (n + phase) / rate + truncated(rng, 0.002, 0.004, len(users))
            sizes = flow.get("rate_mbps", 30) * 1e6 / rate
            sizes *= 1 + truncated(rng, 0.105, 0.5, len(users))
            yield from zip(times, users, map(round, sizes), strict=True)
    elif model == "trace":
        for time, user, size in np.loadtxt(flow["path"], delimiter=",", skiprows=1):
            yield time, int(user), int(size)


def arrivals(keys, streams):
    """Those of all users while they are present, with the time in slots."""
    return [
        (time / keys.slot_s, user, bits)
        for flow, users in flows(keys)
        for time, user, bits in packets(keys, flow, users, streams)
        if flow.get("join_s", 0) <= time < flow.get("leave_s", math.inf)
    ]
