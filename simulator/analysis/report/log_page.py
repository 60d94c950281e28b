"""What the page of one log shows."""

from contextlib import suppress
from typing import Any

from simulator.analysis.plots.log_charts import LogCharts
from simulator.analysis.plots.palette import looks
from simulator.analysis.report.packing import pack_curves
from simulator.analysis.report.timeline import timeline
from simulator.analysis.report.verdict import verdict
from simulator.analysis.statistics.dependence import describe
from simulator.analysis.statistics.selection import NoSlotsError
from simulator.analysis.wording import count
from simulator.log.reader import LogReader


def log_page(log: LogReader) -> dict[str, Any]:
    over_time, look, charts = timeline(log), looks(log.schemes), LogCharts(log)
    found = {"estimation": charts.estimation()}
    judged = note = None
    with suppress(NoSlotsError):  # in the warm-up, there are time series only
        judged = verdict(log, charts.metrics, charts.packet_traffic)
        note = describe(log, charts.groups)["note"]
        leaks = len(judged["all_served"]) < len(log.schemes)
        found |= {
            "tradeoff": charts.rate_and_leakage() if leaks else None,
            "rates": charts.user_rates(),
            "fairness": charts.fairness() if log.users > 1 else None,
            "delay": charts.delay(),
        }
    shown = {name: pack_curves(chart) for name, chart in found.items() if chart}
    return {
        "log": log,
        "facts": [
            count(log.scenario["base_station"]["antennas"], "antenna"),
            count(log.users, "user"),
            count(len(log.schemes), "scheme"),
            count(log.drops, "drop"),
            count(int(log.slots_done.sum()), "slot"),
        ],
        "planned_slots": log.drops * log.intervals * log.slots_per_interval,
        "looks": look,
        "verdict": judged,
        "note": note,
        "data": {
            "charts": shown,
            "timeline": over_time,
            "schemes": [{"name": name, **look[name]._asdict()} for name in log.schemes],
        },
    }
