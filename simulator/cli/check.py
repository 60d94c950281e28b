"""What `check` prints."""

from collections.abc import Iterator

import numpy as np
from rich.filesize import decimal

from simulator.arrays import Real
from simulator.engine.assembly import make_users
from simulator.engine.budget import doppler_hz
from simulator.inputs.channels.account import became, left_out
from simulator.log.layout import size_in_bytes
from simulator.radio.terminals import Terminals
from simulator.study.pilot_pace import seldom_pilots
from simulator.study.plan import Plan, Point
from simulator.study.warnings import first_drop_snr_db, saturation, wall_loss


def describe_plan(plan: Plan) -> Iterator[str]:
    for base in plan.bases:
        yield f"Extends       {base}"
    if excluded := plan.points[0].left_out:
        yield f"{'':14}without its {', '.join(excluded)}"
    if plan.is_sweep:
        yield f"Sweep         {len(plan.points)} points; the first is {plan.points[0].label}"
    yield from _describe_point(plan.points[0])
    size = sum(
        size_in_bytes(p.scenario, p.inputs.packets_per_drop(p.scenario)) for p in plan.points
    )
    yield f"Log size      {decimal(size)}"
    for notes in (saturation, wall_loss, seldom_pilots):
        if note := next((text for p in plan.points for text in notes(p.scenario)), None):
            yield f"Note          {note[0].upper()}{note[1:]}"


def _spread(snr: Real) -> str:
    if not snr.size:
        return "no user has a channel"
    low, median, high = np.percentile(snr, [0, 50, 100])
    return f"{low:.1f} to {high:.1f} dB, median {median:.1f} dB"


def _describe_point(point: Point) -> Iterator[str]:
    scenario = point.scenario
    frame = scenario.frame_table
    users = make_users(scenario, 0, point.inputs.channel)
    downlink_snr, pilot_snr = first_drop_snr_db(scenario, users)
    interval_ms = frame.length * frame.slot_ms
    size = f"{scenario.base_station.antennas} antennas, {scenario.users.count} users"
    if scenario.is_network:
        yield f"Network       {scenario.cells} cell{'s' * (scenario.cells > 1)} of {size} in all"
        yield from _describe_network(users)
    else:
        yield f"Cell          {size}"
    names = list(scenario.schemes)
    if scenario.user_antennas > 1:
        receiver = scenario.users.receiver or "irc"
        yield (
            f"Users         {scenario.user_antennas} antennas each, with the {receiver} receiver; "
            "the SNRs below are of one antenna"
        )
        names = [f"{name} (streams ≤ {scenario.streams(name)} a user)" for name in names]
    yield from _describe_inputs(point)
    yield f"Schemes       {', '.join(names)}"
    yield f"Downlink SNR  {_spread(downlink_snr)} (P·g/σ², first drop)"
    yield f"Pilot SNR     {_spread(pilot_snr)} (τ·p·g/σ²)"
    parts = f"{frame.pilot_slots} pilot + {frame.guard_slots} guard + {frame.downlink_slots}"
    if (pattern := scenario.frame.pattern) is not None:
        parts = f"{scenario.frame.sounding_period or 1} × {pattern} with {frame.downlink_slots}"
    overhead = 1 - frame.downlink_s / frame.interval_s
    yield f"Frame         {parts} downlink slots = {interval_ms:g} ms; overhead {overhead:.0%}"
    if scenario.channel.has_axis("slot"):
        yield "Coherence     the channel changes from slot to slot, as the file has it"
    else:
        yield f"Coherence     {_coherence(doppler_hz(scenario), interval_ms)}"
    yield f"Run           {scenario.run.drops} × {scenario.slots} downlink slots"


def _describe_inputs(point: Point) -> Iterator[str]:
    if (file := point.inputs.channel) is not None:
        for title, lines in (
            ("Channel", became(file)),
            ("Left out", [*left_out(file)] or ["nothing"]),
        ):
            yield from (f"{'' if place else title:14}{line}" for place, line in enumerate(lines))
    for trace in point.inputs.traces.values():
        first, last = trace.time_s[[0, -1]]
        whom = "each of its" if trace.is_shared else np.unique(trace.user).size
        yield (
            f"Trace         {trace.bits.size:,} packets of {trace.bits.sum():,} bits for "
            f"{whom} users, from {first:g} to {last:g} s"
        )
        if trace.unwanted:
            yield f"{'':14}`where` leaves out {trace.unwanted:,} of the file's rows"
        if names := [f"{name} is user {user}" for name, user in trace.names.items()]:
            yield f"{'':14}{', '.join(names[:8])}{', and so on' * (len(names) > 8)}"


def _describe_network(users: Terminals) -> Iterator[str]:
    now = users.geometry.now
    counts = np.array([members.size for members in now.members])
    spread, median = str(counts[0]), ""
    if np.ptp(counts):
        spread, median = f"{counts.min()} to {counts.max()}", f", median {np.median(counts):g}"
    yield f"Attached      {spread} users per cell{median} (first drop)"
    others = np.sum(now.gain, axis=0, where=np.arange(counts.size)[:, None] != now.serving)
    if (heard := others > 0).any():
        sir = 10 * np.log10(now.serving_gain[heard] / others[heard])
        yield f"SIR           {_spread(sir)} (own cell's gain over all others', before precoding)"


def _coherence(doppler: Real | None, interval_ms: float) -> str:
    if doppler is None or not doppler.any():
        return f"the channel holds for {'each interval' if doppler is None else 'the whole drop'}"
    coherence_ms = 1000 * 0.423 / doppler.max()  # Rappaport's rule
    return (
        f"{coherence_ms:.3g} ms (0.423 / {doppler.max():.3g} Hz, fastest user); "
        f"an interval is {interval_ms / coherence_ms:.2f} times that"
    )
