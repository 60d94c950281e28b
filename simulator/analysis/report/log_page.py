"""What the page of one log shows."""

from contextlib import suppress
from typing import Any

from simulator.analysis.labels import NETWORK_NOTE
from simulator.analysis.plots.log_charts import LogCharts
from simulator.analysis.plots.palette import looks
from simulator.analysis.report.packing import pack_bands, pack_curves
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
    disturbance, bands = [], charts.subbands()
    with suppress(NoSlotsError):  # in the warm-up, there are time series only
        judged = verdict(log, charts.metrics, charts.packet_traffic)
        note = describe(log, charts.groups)["note"]
        leaks = len(judged["all_served"]) < len(log.schemes)
        found |= {
            "tradeoff": charts.rate_and_leakage() if leaks else None,
            "rates": charts.user_rates(),
            "fairness": charts.fairness() if log.users > 1 else None,
            "delay": charts.delay(),
            "sinr": charts.sinr(),
            "cell_load": charts.cell_load(),
            "cell_rates": charts.cell_rates(),
        }
        if log.is_network:
            disturbance = [pack_curves(charts.disturbance(name)) for name in log.schemes]
    shown = {name: pack_curves(chart) for name, chart in found.items() if chart}
    return {
        "log": log,
        "facts": [
            *[count(log.cells, "cell")] * log.is_network,
            count(log.scenario["base_station"]["antennas"], "antenna") + " a cell" * log.is_network,
            *[count(log.subbands, "sub-band")] * (log.subbands > 1),
            count(log.users, "user"),
            count(len(log.schemes), "scheme"),
            count(log.drops, "drop"),
            count(int(log.slots_done.sum()), "slot"),
        ],
        "planned_slots": log.drops * log.intervals * log.slots_per_interval,
        "looks": look,
        "verdict": judged,
        "note": note,
        "network_note": NETWORK_NOTE if log.cells > 1 else "",
        "data": {
            "charts": shown,
            "disturbance": disturbance,
            "bands": bands and pack_bands(bands),
            "timeline": over_time,
            "schemes": [{"name": name, **look[name]._asdict()} for name in log.schemes],
        },
    }
