"""What each metric is called, and in which unit it is shown, wherever it is shown."""

from typing import NamedTuple

_RATE = "bit/s/Hz"
_POWER = "power"  # stands for the log's own unit


class Label(NamedTuple):
    name: str
    heading: str  # for the terminal's narrow columns
    unit: str = ""
    factor: float = 1.0  # from the summary's value to this unit
    form: str = ".3f"
    logarithmic: bool = False  # on an axis, where the values span decades

    def unit_in(self, power_units: str) -> str:
        return self.unit if self.unit != _POWER else "W" if power_units == "W" else "linear"

    def title(self, power_units: str) -> str:
        return f"{self.name} ({self.unit_in(power_units)})" if self.unit else self.name


def _percent(name: str, heading: str, form: str = ".1f") -> Label:
    return Label(name, f"{heading} %", "%", 100, form)


def _mbps(name: str, heading: str) -> Label:
    return Label(name, f"{heading} Mbit/s", "Mbit/s", 1e-6, ".1f")


def _ms(name: str, heading: str, form: str = ".2f") -> Label:
    return Label(name, heading, "ms", 1000, form, logarithmic=True)


#: By the summary's key, in the order of the terminal's columns.
LABELS = {
    "average_throughput": Label("average throughput", "throughput", _RATE),
    "sum_rate": Label("sum rate", "sum rate", _RATE),
    "leakage_per_user": Label("leakage per user", "leakage", _POWER, 1, ".3g", True),
    "geometric_mean_rate": Label("geometric mean rate", "geo. mean", _RATE),
    "least_user_rate": Label("least user rate", "least", _RATE),
    "jain": Label("Jain's index", "Jain"),
    "mean_rate": Label("mean rate", "mean", _RATE),
    "p5_rate": Label("5th percentile of rate", "5%", _RATE),
    "median_rate": Label("median rate", "median", _RATE),
    "outage": _percent("outage", "outage"),
    "served_share": _percent("slots served", "served"),
    "mean_gap_s": _ms("mean gap", "mean gap ms"),
    "longest_wait_s": _ms("longest wait", "longest wait ms", ".1f"),
    "net_throughput_bps": _mbps("Shannon throughput", "Shannon"),
    "secrecy_throughput": Label("secrecy throughput", "secrecy", _RATE),
    "offered_bps": _mbps("offered", "offered"),
    "delivered_bps": _mbps("delivered", "delivered"),
    "loss": _percent("bits lost", "loss", ".2f"),
    "delay_mean_s": _ms("mean delay", "delay ms: mean"),
    "delay_p50_s": _ms("median delay", "delay ms: 50%"),
    "delay_p95_s": _ms("95th percentile of delay", "delay ms: 95%"),
    "delay_p99_s": _ms("99th percentile of delay", "delay ms: 99%"),
    "block_error_rate": _percent("errors of first attempts", "BLER"),
}

#: The metrics of the report's tables and of a sweep's charts.
HEADLINE = (
    *("average_throughput", "leakage_per_user", "sum_rate", "geometric_mean_rate", "jain"),
    *("secrecy_throughput", "delivered_bps", "loss", "delay_mean_s", "delay_p95_s"),
    "block_error_rate",
)
#: The plane on which schemes are compared.
PLANE = {"x": "leakage_per_user", "y": "average_throughput"}
