"""A scheme's metrics from its datasets (docs/statistics.md)."""

import numpy as np

from tests.reference import arrivals


def ratio(part, whole):
    return part / whole if whole else None


def metrics(keys, name, data):
    skipped, L = keys["run.warmup_intervals"], keys.scenario["schemes"][name]["select"]
    own = {path.split("/", 2)[2]: v for path, v in data.items() if f"schemes/{name}/" in path}
    slots = {key: v[:, skipped * keys.slots :] for key, v in own.items() if v.ndim == 3}
    rate, selected, leakage = slots["rate"], slots["selected"].astype(bool), slots["leakage"]
    in_drop = rate.mean(axis=1)
    seconds = keys["run.drops"] * (keys["run.intervals"] - skipped) * keys.interval_s
    gain = data["gain"].repeat(keys.slots, axis=1)[:, skipped * keys.slots :]
    relative = np.sum(leakage[gain > 0] / gain[gain > 0]) / keys.power / max(np.sum(~selected), 1)
    found = {
        "average_throughput": np.mean(rate @ keys.weights) / L,
        "sum_rate": rate.sum(axis=2).mean(),
        "sum_rate_per_cell": rate.sum(axis=2).mean(),
        "relative_leakage": relative,
        "relative_leakage_db": 10 * np.log10(relative) if relative else None,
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
        "utilisation": selected.any(axis=2).mean(),
        "radiated_power": slots["power"].sum(axis=2).mean(),
        "served_share": selected.mean(),
        "mean_streams": 1 if selected.any() else None,
        "user_served_share": selected.mean(axis=(0, 1)),
    } | waits(keys, selected)
    carried = slots.get("delivered_bits", rate * keys.bandwidth * keys.slot_s)
    efficiency = carried.mean(axis=1) / keys.bandwidth / keys.slot_s
    found["spectral_efficiency"] = efficiency.sum(axis=1).mean()
    found["p5_spectral_efficiency"] = np.percentile(efficiency, 5)
    if "secrecy_rate" in slots:
        found["secrecy_throughput"] = np.mean(slots["secrecy_rate"] @ keys.weights) / L
        found["user_secrecy_rate"] = slots["secrecy_rate"].mean(axis=(0, 1))
    if "mcs" in slots:
        first = slots["first_attempt"].astype(bool)
        found["block_error_rate"] = ratio(slots["block_error"][first].sum(), first.sum())
    if "offered_bits" in slots:
        found |= traffic(keys, own, {k: v.sum(axis=(0, 1)) for k, v in slots.items()}, seconds)
        found |= delivery(keys, own, slots)
    else:
        found["delivered_jain"] = found["jain"]
        found |= dict.fromkeys(["undelivered_share", "abandoned_share", "satisfied_share"])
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


def jain(values):
    values = np.asarray(values, float)
    return values.mean() ** 2 / np.mean(values**2) if values.any() else 1.0


def delivery(keys, own, slots):
    flows = {k: flow for flow, users in arrivals.flows(keys) for k in users}
    packets = np.array(
        [flows[k].get("model", "full_buffer") != "full_buffer" for k in sorted(flows)]
    )
    offered, delivered = slots["offered_bits"].sum(axis=1), slots["delivered_bits"].sum(axis=1)
    first = keys["run.warmup_intervals"] * keys.slots
    inherited = own["queue_bits"][:, first - 1] * (first > 0)
    queued = slots["queue_bits"][:, -1] - inherited
    indices = list(map(jain, delivered))
    on_time, judged = np.zeros((2, *offered.shape))
    if packets.any():
        due = offered + inherited
        counted = zip(delivered, due, packets & (due > 0), strict=True)
        indices = [jain(got[who] / asked[who]) for got, asked, who in counted if who.any()]
        for drop, k in np.ndindex(offered.shape):
            on_time[drop, k], judged[drop, k] = punctuality(keys, own, drop, k, flows[k])
        timed = [flows[k].get("model") != "ftp" or "deadline_ms" in flows[k] for k in sorted(flows)]
        judged *= packets & timed
    satisfied = (judged > 0) & (100 * on_time >= 99 * judged)
    for k, flow in flows.items():
        if flow.get("model") == "xr":
            satisfied[:, k] &= 100 * on_time[:, k] > 99 * judged[:, k]
    leaves = any("leave_s" in flow for flow in flows.values())
    return {
        "delivered_jain": ratio(sum(indices), len(indices)),
        "abandoned_share": ratio(slots["abandoned_bits"].sum(), offered.sum()) if leaves else 0,
        "undelivered_share": ratio(queued.sum(), offered.sum()),
        "user_undelivered_share": list(map(ratio, queued.sum(axis=0), offered.sum(axis=0))),
        "satisfied_share": ratio(satisfied.sum(), np.count_nonzero(judged)),
        "user_on_time_share": list(map(ratio, on_time.sum(axis=0), judged.sum(axis=0))),
    } | perceived(keys, own, flows)


def perceived(keys, own, flows):
    downloading = [k for k in flows if flows[k].get("model") == "ftp"]
    if not downloading:
        return {}
    means = [[] for _ in range(keys.K)]
    for drop in range(keys["run.drops"]):
        for k in downloading:
            if speeds := file_speeds(keys, own, drop, k, flows[k]):
                means[k].append(np.mean(speeds))
    pooled = [mean for each in means for mean in each]
    return {
        "perceived_mean_bps": ratio(sum(pooled), len(pooled)),
        "perceived_median_bps": np.median(pooled) if pooled else None,
        "perceived_p5_bps": np.percentile(pooled, 5) if pooled else None,
        "user_perceived_mean_bps": [ratio(sum(each), len(each)) for each in means],
    }


def file_speeds(keys, own, drop, k, flow):
    """Of a user's delivered, lost and unfinished files, in bit/s."""
    size, skipped = flow.get("file_bits", 4_000_000), keys["run.warmup_intervals"]
    done = own["packets/arrival"] + own["packets/delay"]
    mine = (own["packets/drop"] == drop) & (own["packets/user"] == k)
    mine &= done > skipped * keys.interval_s + keys.slot_s / 2
    lost = own["dropped_packets"][drop, :, k]
    speeds = [*(size / own["packets/delay"][mine]), *[0.0] * lost[skipped * keys.slots :].sum()]
    most, most_bits = flow.get("queue_limit_packets", 1000), flow.get("queue_limit_bits", np.inf)
    arrived = []
    for slot, start in enumerate(keys.starts):
        held = own["queue_bits"][drop, slot - 1, k] if slot else 0
        files = fitting = own["offered_bits"][drop, slot, k] // size
        while fitting and (held / size + fitting > most or held + fitting * size > most_bits):
            fitting -= 1
        files = max(fitting, files - lost[slot])
        arrived += [(start + (keys.starts[slot - 1] if slot else 0)) / 2] * files
    unfinished = own["queue_packets"][drop, -1, k]
    sent = unfinished * size - own["queue_bits"][drop, -1, k]
    for arrival in arrived[len(arrived) - unfinished :]:
        speeds.append(min(sent, size) / ((keys.starts[-1] + 1 - arrival) * keys.slot_s))
        sent -= min(sent, size)
    return speeds


def punctuality(keys, own, drop, k, flow):
    """A user's packets that are on time, and those that can be judged. Times are in slots."""
    skipped, tiny = keys["run.warmup_intervals"], 1e-7
    target = flow.get("deadline_ms", 10) / 1000 / keys.slot_s
    mine = (own["packets/drop"] == drop) & (own["packets/user"] == k)
    arrival, delay = (own[f"packets/{key}"][mine] / keys.slot_s for key in ("arrival", "delay"))
    end, lost = np.round(arrival + delay), own["dropped_packets"][drop, :, k]
    counted, late = end > skipped * keys.interval_slots, 0
    old = [t for t, start in enumerate(keys.starts) if start + target + tiny < keys.starts[-1] + 1]
    if old and "deadline_ms" not in flow and own["queue_bits"][drop, -1, k]:
        then = keys.starts[old[-1]]
        since = np.sum((arrival <= then + tiny) & (end > then + 1)) + lost[old[-1] + 1 :].sum()
        late = max(own["queue_packets"][drop, old[-1], k] - since, 0)
    judged = counted.sum() + lost[skipped * keys.slots :].sum() + late
    return np.sum(delay[counted] <= target + tiny), judged
