"""What each metric is called, in which unit it is shown, and beside which others."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Real
from simulator.errors import InputError
from simulator.scenario.fields import nearest

_RATE = "bit/s/Hz"
_POWER = "power"  # dBm, or dB in a log whose powers have no unit

_WATTS = "watts"  # W, or likewise no unit


class Label(NamedTuple):
    name: str
    short: str  # for the terminal's narrow columns
    unit: str = ""
    factor: float = 1.0  # from the summary's value to this unit
    form: str = ".3f"
    logarithmic: bool = False  # on an axis
    total: bool = False  # a sum over all of a network's cells

    def unit_in(self, power_units: str) -> str:
        if self.unit == _WATTS:
            return "W" if power_units == "W" else "linear"
        return self.unit if self.unit != _POWER else "dBm" if power_units == "W" else "dB"

    def title(self, power_units: str, cells: int = 1) -> str:
        name = self.name + ", all cells" * (self.total and cells > 1)
        return f"{name} ({self.unit_in(power_units)})" if self.unit else name

    def heading(self, power_units: str, between: str = " ") -> str:
        return f"{self.short}{between}({self.unit_in(power_units)})" if self.unit else self.short

    def converted(self, values: Any, power_units: str) -> Real:
        """To this label's unit. None becomes NaN, and so does a power of zero."""
        found = np.array(values, float)
        if self.unit != _POWER:
            return found * self.factor
        return 10 * np.log10(np.where(found > 0, found, np.nan)) + 30 * (power_units == "W")


def _percent(name: str, short: str, form: str = ".1f") -> Label:
    return Label(name, short, "%", 100, form)


def _mbps(name: str, short: str, total: bool = True) -> Label:
    return Label(name, short, "Mbit/s", 1e-6, ".4g", total=total)


def _ms(name: str, short: str, form: str = ".2f") -> Label:
    return Label(name, short, "ms", 1000, form, logarithmic=True)


#: Tables show these only where they are the ITU's: with full buffers and the NR link.
_EFFICIENCY = {
    "spectral_efficiency": Label("spectral efficiency per cell", "efficiency/cell", _RATE),
    "p5_spectral_efficiency": Label(
        "5th percentile of users' spectral efficiency", "5% efficiency", _RATE
    ),
}
_DELIVERY = {
    "perceived_mean_bps": _mbps("mean perceived throughput", "perceived", total=False),
    "perceived_median_bps": _mbps("median perceived throughput", "50% perceived", total=False),
    "perceived_p5_bps": _mbps("5th percentile of perceived throughput", "5% perceived", False),
    **_EFFICIENCY,
    "delivered_bps": _mbps("delivered", "delivered"),
    "offered_bps": _mbps("offered", "offered"),
    "satisfied_share": _percent("satisfied users", "satisfied"),
    "on_time_share": _percent("packets on time", "on time"),
    "utilisation": _percent("utilisation", "utilisation"),
    "delivered_jain": Label("Jain's index of delivery", "delivery Jain"),
    "block_error_rate": _percent("errors of first attempts", "BLER"),
}
#: A delay is of the delivered packets only, so it never stands apart from the others' share.
DELAY = {
    "loss": _percent("bits lost", "lost", ".2f"),
    "abandoned_share": _percent("bits lost by leaving", "by leaving", ".2f"),
    "undelivered_share": _percent("bits left queued", "queued", ".2f"),
    "delay_mean_s": _ms("mean delay", "mean delay"),
    "delay_p50_s": _ms("median delay", "50% delay"),
    "delay_p95_s": _ms("95th percentile of delay", "95% delay"),
    "delay_p99_s": _ms("99th percentile of delay", "99% delay"),
}
_RATES = {
    "sum_rate": Label("sum rate", "sum rate", _RATE, total=True),
    "average_throughput": Label("R_avg = weighted sum rate / select", "R_avg", _RATE),
    "relative_leakage_db": Label("relative leakage", "rel. leakage", "dB", form=".2f"),
    "sum_rate_per_cell": Label("sum rate per cell", "rate/cell", _RATE),
    "leakage_per_user": Label("leakage per user", "leakage", _POWER, form=".1f"),
    "secrecy_throughput": Label("secrecy throughput", "secrecy", _RATE),
    "net_throughput_bps": _mbps("Shannon throughput", "Shannon"),
}
#: With packets these say nothing of fairness: a user who needs little is seldom served.
_FAIRNESS = {
    "geometric_mean_rate": Label("geometric mean rate", "geo. mean", _RATE),
    "least_user_rate": Label("least user rate", "least", _RATE),
    "jain": Label("Jain's index", "Jain"),
    "p5_rate": Label("5th percentile of rate", "5% rate", _RATE),
    "median_rate": Label("median rate", "median", _RATE),
    "outage": _percent("outage", "outage"),
}
_SERVICE = {
    "mean_rate": Label("mean rate", "mean rate", _RATE),
    "served_share": _percent("slots served", "served"),
    "mean_streams": Label("streams of a served user", "streams", form=".2f"),
    "radiated_power": Label("radiated power per cell", "radiated", _WATTS, form=".4g"),
    "mean_gap_s": _ms("mean gap", "mean gap"),
    "longest_wait_s": _ms("longest wait", "longest wait", ".1f"),
    "handovers_per_user_s": Label("handovers per user", "handovers", "1/s"),
}
#: It differs between runs, so it gets no difference, no verdict and no chart unless asked for.
COST = "cpu_ms_per_slot"
_COST = {COST: Label("CPU time per slot", "CPU/slot", "ms")}
#: By the summary's key.
LABELS = _DELIVERY | DELAY | _RATES | _FAIRNESS | _SERVICE | _COST
#: What explains a user's rate, by the column of the per-user table.
PROFILE = {
    "mean_rate": LABELS["mean_rate"],
    "delivered_bps": LABELS["delivered_bps"],
    "on_time_share": LABELS["on_time_share"],
    "perceived_mean_bps": LABELS["perceived_mean_bps"],
    "served_share": LABELS["served_share"],
    "mean_streams": Label("streams when served", "streams", form=".2f"),
    "sinr_db": Label("SINR when served", "SINR", "dB", form=".1f"),
    "gain_db": Label("gain", "gain", "dB", form=".1f"),
    "distance_m": Label("distance", "distance", "m", form=".0f"),
    "nmse_db": Label("estimation error", "est. error", "dB", form=".1f"),
    "cell": Label("cell", "cell", form=".0f"),
}

#: The metrics of the narrowest tables: of a sweep, of differences and in a notebook.
LEADING = {
    *("delivered_bps", "satisfied_share", "loss", "abandoned_share", "undelivered_share"),
    *("delay_p95_s", "average_throughput", "relative_leakage_db", "sum_rate"),
    *("secrecy_throughput", "geometric_mean_rate", "perceived_mean_bps", "perceived_p5_bps"),
    COST,
    *("utilisation", *_EFFICIENCY),
}
#: Those of the table that ends a run, of the report and of a sweep's charts.
HEADLINE = LEADING | {
    *("offered_bps", "delivered_jain", "block_error_rate", "delay_mean_s"),
    *("leakage_per_user", "jain", "mean_streams"),
}
#: With packets these rise with the queues, so only the table of all metrics shows them.
_SHANNON_SUMS = ("average_throughput", "sum_rate", "sum_rate_per_cell", "net_throughput_bps")
#: What shows the worth of coordination. In a network these come first.
_COORDINATION = ("sum_rate_per_cell", "geometric_mean_rate", "p5_rate")
NETWORK_NOTE = (
    "R_avg is per cell, sums in Mbit/s are of all cells together, and fairness is among all of "
    "the network's users. Leakage is from a user's own cell only."
)

Rows = Sequence[dict[str, Any]]


def check_metric(key: str) -> None:
    if key not in LABELS:
        raise InputError(f'"{key}" is no metric. {nearest(key, LABELS)}')


def metrics_in(rows: Rows) -> list[str]:
    return [key for key in LABELS if any(key in row for row in rows)]


def as_asked(rows: Rows, metrics: Sequence[str]) -> list[list[str]]:
    """The metrics that a user has named, as one group in that order."""
    present = metrics_in(rows)
    for key in metrics:
        check_metric(key)
        if key not in present:
            raise InputError(f"these results have no {key}. Choose from: {', '.join(present)}.")
    return [list(dict.fromkeys(metrics))]


def headings(keys: Collection[str], power_units: str, between: str = " ") -> dict[str, str]:
    """Beside the ITU's metrics, which have the same unit, Shannon's rates say what they are."""
    beside_itu = any(key in _EFFICIENCY for key in keys)
    found = {}
    for key in keys:
        label = LABELS[key]
        if beside_itu and label.unit == _RATE and key not in _EFFICIENCY:
            label = label._replace(short=f"Shannon {label.short}")
        found[key] = label.heading(power_units, between)
    return found


def arranged(rows: Rows, wanted: Collection[str], packet_traffic: bool) -> list[list[str]]:
    """The wanted metrics that mean something in these rows, in groups, delivery first."""

    def known(key: str) -> bool:
        return any(row.get(key) is not None for row in rows)

    left_out = {"undelivered_share", "offered_bps", "utilisation"}
    if packet_traffic:
        left_out = set(_FAIRNESS)
    if packet_traffic or not known("block_error_rate"):
        left_out.update(_EFFICIENCY)
    if packet_traffic and "net_throughput_bps" not in wanted:
        left_out.update(_SHANNON_SUMS)
    if not known("delivered_bps"):
        left_out.add("delivered_jain")
    if not known("relative_leakage_db"):
        left_out.add("leakage_per_user")
    if not any(row.get("abandoned_share") for row in rows):
        left_out.add("abandoned_share")
    if all(row.get("mean_streams") in (None, 1) for row in rows):
        left_out.add("mean_streams")
    rates = [*_RATES, *_FAIRNESS, *_SERVICE, COST]
    if any(row.get("sum_rate_per_cell") != row.get("sum_rate") for row in rows):  # several cells
        rates = list(dict.fromkeys([*_COORDINATION, *rates]))
        if "sum_rate" in wanted and "sum_rate_per_cell" not in wanted:
            wanted = {*wanted, *_COORDINATION} - {"sum_rate"}
    else:
        left_out.add("sum_rate_per_cell")
    groups = (
        [key for key in group if key in wanted and key not in left_out and known(key)]
        for group in (_DELIVERY, DELAY, rates)
    )
    return [group for group in groups if group]


def comparable(keys: Collection[str], unranked: Collection[str]) -> list[str]:
    """Those whose difference between two schemes of one log is worth showing.

    A difference of watts has no value in dBm, and every scheme is offered the same.
    """
    return [key for key in keys if key not in ("leakage_per_user", "offered_bps", COST, *unranked)]


def plane(rows: Rows, unranked: Collection[str]) -> dict[str, str]:
    """The two metrics on which schemes are compared."""
    rates = ("perceived_mean_bps", "delivered_bps", "average_throughput")
    known = (key for key in rates if all(row.get(key) is not None for row in rows))
    y = next((key for key in known if key not in unranked), "sum_rate")
    return {"x": "relative_leakage_db", "y": y}
