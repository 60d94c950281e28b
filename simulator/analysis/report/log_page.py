"""What the page of one log shows."""

from typing import Any

import numpy as np

from simulator.analysis import series
from simulator.analysis.delays import delay_tail
from simulator.analysis.dependence import describe
from simulator.analysis.figures import Figures
from simulator.analysis.palette import Look, looks
from simulator.analysis.report.curves import Chart, chart, curve
from simulator.analysis.report.timeline import timeline
from simulator.analysis.report.verdict import verdict
from simulator.analysis.report.wording import count
from simulator.analysis.selection import EVERYTHING, Groups, NoSlotsError
from simulator.analysis.summary import drop_user_rates, measure
from simulator.log.reader import LogReader


def log_page(log: LogReader) -> dict[str, Any]:
    over_time, look = timeline(log), looks(log.schemes)
    charts: dict[str, Chart | None] = {"estimation": _estimation(log, over_time["drop"])}
    judged = note = None
    try:
        groups = Groups.of(EVERYTHING, log)
    except NoSlotsError:
        pass  # still in the warm-up, of which there are time series only
    else:
        figures = measure(log, EVERYTHING, groups)
        judged, note = verdict(log, figures), describe(log, groups)["note"]
        charts |= {
            "tradeoff": judged["chart"],
            "rates": _user_rates(log, groups, figures),
            "fairness": _fairness(log),
            "delay": _delay(log) if "queue_bits" in over_time["datasets"] else None,
        }
    shown = {name: each for name, each in charts.items() if each}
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


def _user_rates(log: LogReader, groups: Groups, figures: dict[str, Figures]) -> Chart:
    curves = []
    for name, look in looks(log.schemes).items():
        alone = np.array(figures[name].details["user_rate"])
        x, y = series.distribution(drop_user_rates(log, name) if groups.across_drops else alone)
        curves.append(curve(name, look, x=x, y=y))
    labels = "a user's mean rate (bit/s/Hz)", "share of users at or below"
    return chart(*labels, curves, "lines", step="hv", y_range=[0, 1.03])


def _fairness(log: LogReader) -> Chart | None:
    if log.users == 1:
        return None
    curves = []
    for name, look in looks(log.schemes).items():
        window_s, index = series.fairness_by_window(log, name)
        curves.append(curve(name, look, x=1000 * window_s, y=index))
    if not any(each["x"] for each in curves):
        return None
    labels = "averaging window (ms)", "Jain's index"
    return chart(*labels, curves, "lines+markers", x_log=True, y_range=[0, 1.05])


def _delay(log: LogReader) -> Chart | None:
    curves = []
    for name, look in looks(log.schemes).items():
        delay_s, share = delay_tail(log, name)
        if delay_s.size:
            curves.append(curve(name, look, x=1000 * delay_s, y=share))
    if not curves:
        return None
    mode = "lines" if all(len(each["x"]) > 1 for each in curves) else "lines+markers"
    return chart("delay (ms)", "share of packets at or above", curves, mode, step="vh", y_log=True)


def _estimation(log: LogReader, drop: int) -> Chart | None:
    gain, nmse = series.estimation_error(log, drop)
    users = np.flatnonzero((gain > 0) & (nmse > 0))
    if not users.size:
        return None
    x, y = 10 * np.log10([gain[users], nmse[users]])
    points = curve("", Look("#44546a", "circle", ()), [f"user {k}" for k in users], x=x, y=y)
    return chart("mean large-scale gain (dB)", "NMSE (dB)", [points], "markers")
