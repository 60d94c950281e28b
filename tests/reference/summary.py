"""A scheme's metrics from its datasets (docs/statistics.md)."""

import numpy as np


def ratio(part, whole):
    return part / whole if whole else None


def metrics(keys, name, data):
    skipped, L = keys["run.warmup_intervals"], keys.scenario["schemes"][name]["select"]
    own = {path.split("/", 2)[2]: v for path, v in data.items() if f"schemes/{name}/" in path}
    slots = {key: v[:, skipped * keys.slots :] for key, v in own.items() if v.ndim == 3}
    rate, selected, leakage = slots["rate"], slots["selected"].astype(bool), slots["leakage"]
    in_drop = rate.mean(axis=1)
    seconds = keys["run.drops"] * (keys["run.intervals"] - skipped) * keys.interval_s
    found = {
        "average_throughput": np.mean(rate @ keys.weights) / L,
        "sum_rate": rate.sum(axis=2).mean(),
        "net_throughput_bps": rate.sum() * keys.bandwidth * keys.slot_s / seconds,
        "leakage_total": leakage.sum(axis=2).mean(),
        "leakage_per_user": leakage.sum() / max(np.sum(~selected), 1),
        "user_rate": rate.mean(axis=(0, 1)),
        "jain": np.mean(in_drop.mean(axis=1) ** 2 / np.mean(in_drop**2, axis=1)),
        "geometric_mean_rate": np.mean(in_drop.prod(axis=1) ** (1 / keys.K)),
        "least_user_rate": in_drop.min(axis=1).mean(),
        "mean_rate": rate.mean(),
        "p5_rate": np.percentile(in_drop, 5),
        "median_rate": np.median(in_drop),
        "outage": np.mean(in_drop < 0.1),
        "served_share": selected.mean(),
        "user_served_share": selected.mean(axis=(0, 1)),
    } | waits(keys, selected)
    if "secrecy_rate" in slots:
        found["secrecy_throughput"] = np.mean(slots["secrecy_rate"] @ keys.weights) / L
        found["user_secrecy_rate"] = slots["secrecy_rate"].mean(axis=(0, 1))
    if "mcs" in slots:
        first = slots["first_attempt"].astype(bool)
        found["block_error_rate"] = ratio(slots["block_error"][first].sum(), first.sum())
    if "offered_bits" in slots:
        found |= traffic(keys, own, {k: v.sum(axis=(0, 1)) for k, v in slots.items()}, seconds)
    return found


def waits(keys, selected):
    skipped = keys["run.warmup_intervals"]
    starts = np.array(keys.starts[skipped * keys.slots :]) * keys.slot_s
    begin, end = skipped * keys.interval_s, keys["run.intervals"] * keys.interval_s
    gaps, longest = [[] for _ in range(keys.K)], np.zeros(keys.K)
    for drop in selected:
        for k, served in enumerate(drop.T):
            idle = np.array([*starts[served], end]) - [begin, *(starts[served] + keys.slot_s)]
            gaps[k] += list(idle[1:-1])
            longest[k] = max(longest[k], idle.max())
    return {
        "mean_gap_s": ratio(sum(map(sum, gaps)), sum(map(len, gaps))),
        "user_mean_gap_s": [ratio(sum(each), len(each)) for each in gaps],
        "longest_wait_s": longest.max(),
        "user_longest_wait_s": longest,
    }


def traffic(keys, own, total, seconds):
    """`total` holds each user's sums over the slots that count."""
    after = keys["run.warmup_intervals"] * keys.interval_s + keys.slot_s / 2
    counted = own["packets/arrival"] + own["packets/delay"] > after
    delay, user = own["packets/delay"][counted], own["packets/user"][counted]
    offered, dropped, lost = total["offered_bits"], total["dropped_bits"], total["dropped_packets"]
    found = {
        "offered_bps": offered.sum() / seconds,
        "delivered_bps": total["delivered_bits"].sum() / seconds,
        "user_delivered_bps": total["delivered_bits"] / seconds,
        "loss": ratio(dropped.sum(), offered.sum()),
        "user_loss": list(map(ratio, dropped, offered)),
        "packet_loss": ratio(lost.sum(), lost.sum() + delay.size),
        "delay_mean_s": ratio(delay.sum(), delay.size),
    }
    for q in (50, 95, 99):
        groups = [delay, *(delay[user == k] for k in range(keys.K))]
        values = [np.percentile(each, q) if each.size else None for each in groups]
        found[f"delay_p{q}_s"], found[f"user_delay_p{q}_s"] = values[0], values[1:]
    return found
