"""Each user's traffic keys, and when packets arrive (docs/traffic.md)."""

import math

import numpy as np


def flows(keys):
    """Pairs of a traffic table and its users."""
    groups = keys["traffic.groups"] or []
    rest = [k for k in range(keys.K) if not any(k in group["users"] for group in groups)]
    return [(keys.scenario.get("traffic", {}), rest), *((g, g["users"]) for g in groups)]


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
