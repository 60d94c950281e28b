"""What the page of one log shows."""

from contextlib import suppress
from typing import Any

from simulator.analysis.labels import NETWORK_NOTE
from simulator.analysis.plots.log_charts import LogCharts
from simulator.analysis.plots.view import View
from simulator.analysis.report.packing import pack_bands, pack_curves
from simulator.analysis.report.ranking import ranking
from simulator.analysis.report.timeline import timeline
from simulator.analysis.report.verdict import verdict
from simulator.analysis.statistics.dependence import describe
from simulator.analysis.statistics.selection import NoSlotsError
from simulator.analysis.wording import count

#: In place of a scheme's chart of the account.
_OLD_LOG = {"curves": [], "lacking": "This log is too old to tell a weak beam from interference."}
_JOINT = {"curves": [], "lacking": "Not shown for joint transmission: it is of one mast's beam."}


def log_page(view: View) -> dict[str, Any]:
    log, charts = view.log, LogCharts(view)
    found = {}
    judged = note = ranked = None
    bands = charts.subbands()
    disturbance: list[dict[str, Any]] = []
    signal_loss: list[dict[str, Any]] = []
    with suppress(NoSlotsError):  # in the warm-up, there are time series only
        judged = verdict(view)
        note, ranked = describe(log, view.groups)["note"], ranking(view)
        found = {
            "estimation": charts.estimation(),
            "error_by_age": charts.error_by_age(),
            "tradeoff": None if "relative_leakage" in view.unranked else charts.rate_and_leakage(),
            "rates": charts.user_rates(),
            "fairness": charts.fairness() if view.users.size > 1 else None,
            "delay": charts.delay(),
            "sinr": charts.sinr(),
            "streams": charts.streams(),
            "cell_load": charts.cell_load(),
            "cell_rates": charts.cell_rates(),
        }
        for name, account in view.accounts.items():
            known = account.own_cell_known
            one_beam = known and name not in log.sent_jointly
            disturbance.append(pack_curves(charts.disturbance(name)) if known else _OLD_LOG)
            lacking = _JOINT if known else _OLD_LOG
            signal_loss.append(pack_curves(charts.signal_loss(name)) if one_beam else lacking)
    shown = {name: pack_curves(chart) for name, chart in found.items() if chart}
    return {
        "log": log,
        "facts": [
            *[count(log.cells, "cell")] * log.is_network,
            count(log.scenario["base_station"]["antennas"], "antenna") + " a cell" * log.is_network,
            *[count(log.subbands, "sub-band")] * (log.subbands > 1),
            count(log.users, "user")
            + f" of {log.user_antennas} antennas" * (log.user_antennas > 1),
            count(len(log.schemes), "scheme"),
            count(log.drops, "drop"),
            count(int(log.slots_done.sum()), "slot"),
        ],
        "planned_slots": log.drops * log.intervals * log.slots_per_interval,
        "looks": {label: view.looks[name] for name, label in view.labels.items()},
        "jointly": log.is_network and not set(view.labels).isdisjoint(log.sent_jointly),
        "warmed_up": bool(log.warmup_intervals) and view.selection.start_s is None,
        "pooled": bool(judged) and view.groups.across_drops,
        "verdict": judged,
        "note": note,
        "scenario": log.scenario_text,
        "network_note": NETWORK_NOTE if log.cells > 1 else "",
        "data": {
            "charts": shown,
            "disturbance": disturbance,
            "signal_loss": signal_loss,
            "bands": bands and pack_bands(bands),
            "ranking": ranked,
            "timeline": timeline(view),
            "schemes": [
                {"name": v, **view.looks[name]._asdict()} for name, v in view.labels.items()
            ],
        },
    }
