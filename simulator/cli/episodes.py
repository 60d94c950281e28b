"""What happened when: users' outages, and the deepest fade of a run."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from typing import Any

from simulator.analysis.export.rows import Row
from simulator.analysis.results import Log, Sweep, logs_of
from simulator.analysis.statistics.fades import deepest_fade
from simulator.analysis.statistics.outages import (
    WINDOW_MS,
    Outage,
    bps_per_rate,
    causes_during,
    outages,
)
from simulator.analysis.statistics.selection import Groups, NoSlotsError
from simulator.analysis.statistics.summary import summary_parts
from simulator.analysis.statistics.windows import Milliseconds, in_ms, in_slots, window_counts
from simulator.analysis.wording import count, short_keys
from simulator.cli.tables import print_table, say
from simulator.errors import InputError
from simulator.log.reader import LogReader

_MOST_USERS = 30  # of each scheme
_MOST_TIMES = 3
_FEW_WINDOWS = 4


def _by_log(
    result: Log | Sweep, mbps: float | None, options: dict[str, Any]
) -> Iterator[tuple[dict[str, Any], LogReader, str, list[Outage]]]:
    """Each log's swept values, what was looked for, and its outages."""
    if mbps is not None and not 0 < mbps < float("inf"):
        raise InputError(f"--outage-mbps {mbps:g} is impossible. Give a rate above 0.")
    selection, targets, window = summary_parts(**options)
    for swept, log in logs_of(result):
        try:
            groups = Groups.of(selection, log)
        except NoSlotsError:
            if isinstance(result, Sweep):
                continue
            raise
        if window is None:
            counted = int(groups.stops.max() - groups.first) * log.slots_per_interval
            width = min(in_slots(log, Milliseconds(WINDOW_MS)), counted)
        else:
            width = in_slots(log, window)
        rate_bps = targets.outage_rate * bps_per_rate(log) if mbps is None else 1e6 * mbps
        if rate_bps:
            rule = f"below {rate_bps / 1e6:.4g} Mbit/s, in windows of {in_ms(log, width):.4g} ms"
            if (windows := int(window_counts(log, groups, width).max())) < _FEW_WINDOWS:
                rule += f" (a drop holds only {windows}: shorten --window to see when)"
            yield swept, log, rule, outages(log, selection, rate_bps, width)


def outage_rows(result: Log | Sweep, mbps: float, options: dict[str, Any]) -> list[Row]:
    every = _by_log(result, mbps, options)
    return [swept | outage._asdict() for swept, _, _, found in every for outage in found]


def print_outages(result: Log | Sweep, mbps: float | None, options: dict[str, Any]) -> None:
    """Without `mbps`, the level is the summary's outage rate. `options` are `summary`'s."""
    listed = False
    for swept, log, rule, found in _by_log(result, mbps, options):
        where = "".join(f", {name} = {swept[key]}" for key, name in short_keys([*swept]).items())
        print(f"Outages {rule}{where}" + ": none." * (not found))
        if found:
            _print_users(log, found)
            spared = set(options.get("schemes") or log.schemes) - {each.scheme for each in found}
            if labels := [log.labels[name] for name in log.schemes if name in spared]:
                say(f"No outage under {', '.join(labels)}.")
            print()
            listed = True
    if listed:
        say(
            "The cause is that of the longest outage, against the median user at that time. "
            "--outage-mbps and --window set the rate and the window. "
            "docs/statistics.md explains the causes."
        )


def _print_users(log: LogReader, found: list[Outage]) -> None:
    """A row for each scheme, drop and user, from the longest time in outage down."""
    rows = []
    left_out = 0
    causes: dict[Outage, list[str | None]] = {}  # users often share a time
    for scheme, own in groupby(found, lambda each: each.scheme):
        users = [list(runs) for _, runs in groupby(own, lambda each: (each.drop, each.user))]
        users.sort(key=_total_s, reverse=True)
        left_out += len(users[_MOST_USERS:])
        for runs in users[:_MOST_USERS]:
            runs.sort(key=lambda each: each.duration_s, reverse=True)
            longest = runs[0]
            if (time := longest._replace(user=0)) not in causes:
                causes[time] = causes_during(log, longest)
            rows.append(
                {"scheme": log.labels[scheme]}
                | ({"drop": str(longest.drop)} if log.drops > 1 else {})
                | {
                    "user": str(longest.user),
                    "outages": str(len(runs)),
                    "in all\n(s)": f"{_total_s(runs):.3f}",
                    "longest\n(s)": f"{longest.duration_s:.3f}",
                    "main cause": causes[time][longest.user] or "none stands out",
                    "starts, longest first\n(s)": _starts(runs),
                }
            )
    print_table(rows)
    if left_out:
        say(
            f"This leaves out {count(left_out, 'row')} with less time in outage. "
            "--outage-mbps with --json lists every outage."
        )


def _total_s(runs: list[Outage]) -> float:
    return sum(each.duration_s for each in runs)


def _starts(runs: list[Outage]) -> str:
    shown = ", ".join(f"{each.start_s:.3f}" for each in runs[:_MOST_TIMES])
    return shown + ", ..." * (len(runs) > _MOST_TIMES)


def print_fade(result: Log | Sweep) -> None:
    """Where users move through a shadow, the deepest such passage and what it costs."""
    if isinstance(result, Sweep):
        return
    with suppress(NoSlotsError):
        view = result._view()
        if view.packet_traffic or not (fade := deepest_fade(view.log, view.spans, view.users)):
            return
        places = [fade.before, fade.bottom, fade.after]
        gain_db = fade.gain_db[places]
        print()
        say(
            f"The deepest fade: user {fade.user}{f' of drop {view.drop}' * (view.log.drops > 1)} "
            f"moves into a place where the signal is {gain_db[0] - gain_db[1]:.0f} dB weaker, and "
            "out again. The figure `fade` draws its rate, which is here in bit/s/Hz:"
        )
        times = [f"at {seconds:.2f} s" for seconds in view.spans.centres_s[places]]
        rows = [
            (view.labels[name], [f"{value:.2f}" for value in rates[places, fade.user]])
            for name, rates in view.means("rate").items()
        ]
        rows.append(("its gain (dB)", [f"{value:.1f}" for value in gain_db]))
        print_table([{"scheme": name} | dict(zip(times, row, strict=True)) for name, row in rows])
        print()
