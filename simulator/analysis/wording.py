"""Numbers with their intervals, and what an interval allows one to say."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from simulator.analysis.labels import COST, LABELS
from simulator.analysis.statistics.backlog import DELAY_TARGET_MS
from simulator.analysis.statistics.load import has_xr

MRT_LEAKAGE = (
    "MRT scores 0 dB only with uncorrelated antennas and no shared pilots, and can score far more."
)
PERCEIVED = (
    "Files are judged by their perceived throughput: each user's mean over its files of size / "
    "delay, where an unfinished file counts with what it has so far, and a lost one with 0."
)
_COST_NOTE = (
    "CPU time is that of a scheme's decisions in all cells, over the whole run. It varies between "
    "runs, and compares code rather than algorithms: most built-in schemes are compiled."
)

EFFICIENCY = (
    "Spectral efficiency is the ITU's: delivered bits over the bandwidth and the downlink's time, "
    "per cell and at the 5th percentile of single users. "
    "The other rates in bit/s/Hz are Shannon's upper bounds."
)
#: In place of a leakage, which "none" would make look like perfect nulls.
ALL_SERVED = "all served"
UTILISATION = "Utilisation is the share of cells × sub-bands × downlink slots that send anything."


class TableEntry(NamedTuple):
    value: str
    interval: str
    finding: str = ""  # of a difference


def finding(interval: list[float] | None) -> str:
    """Of a difference."""
    if interval is None:
        return "cannot tell"
    return "higher" if interval[0] > 0 else "lower" if interval[1] < 0 else "not told apart"


def in_units(metrics: dict[str, Any], key: str, power_units: str) -> list[float]:
    """A metric and its interval's ends, in its label's unit; NaN for what there is not."""
    if key == "leakage_per_user" and metrics.get("relative_leakage_db", 0) is None:
        return [math.nan] * 3  # none, or only rounding
    found = [metrics.get(key), *(metrics.get(f"{key}_ci95") or (None, None))]
    return list(LABELS[key].converted(found, power_units).tolist())


def withheld_notes(confidences: Iterable[dict[str, Any]], shown: Collection[str]) -> list[str]:
    """A sentence for each reason that the summaries give for withholding a shown interval."""
    names: dict[str, dict[str, None]] = {}
    for confidence in confidences:
        for reasons in confidence["withheld"].values():
            for key in (key for key in LABELS if key in reasons and key in shown):
                names.setdefault(reasons[key], {})[LABELS[key].name] = None
    return [f"Intervals withheld ({', '.join(each)}): {reason}" for reason, each in names.items()]


def unranked_in(points: Iterable[dict[str, Any]]) -> dict[str, str]:
    """The metrics that rank nothing in any of these summaries, each with its reason."""
    return {key: reason for point in points for key, reason in point["unranked"].items()}


def unranked_notes(unranked: dict[str, str], shown: Collection[str]) -> list[str]:
    """Why some of the shown metrics rank nothing. The processor time never does."""
    reasons = unranked | {COST: _COST_NOTE}
    return list(dict.fromkeys(reason for key, reason in reasons.items() if key in shown))


def starving_notes(points: Sequence[dict[str, Any]]) -> list[str]:
    """The summaries' warnings of users who are never served: each scheme's first."""
    found: dict[str, list[str]] = {}
    for point in points:
        for scheme, words in point["never_served"].items():
            where = f"In {point['log']}, " if "log" in point else ""
            found.setdefault(scheme, []).append(where + words)
    return [
        first + f" The same holds at {count(len(rest), 'more point')}." * bool(rest)
        for first, *rest in found.values()
    ]


def satisfaction(delay_target_ms: float | None) -> str:
    rule = "A user is satisfied if 99% of its packets (with XR, over 99%) arrive within"
    if delay_target_ms:
        return f"{rule} {delay_target_ms:g} ms."
    return f"{rule} its deadline, or else {DELAY_TARGET_MS:g} ms; files count only with a deadline."


def unfinished_bits(rows: Sequence[dict[str, Any]]) -> str:
    """What a scheme's delays leave out; of several points, the most."""
    lost, queued = (
        max(0, *(row.get(key) or 0 for row in rows)) for key in ("loss", "undelivered_share")
    )
    return f"{'up to ' * (len(rows) > 1)}{lost:.1%} lost, {queued:.1%} queued"


def cell(
    metrics: dict[str, Any], key: str, power_units: str, difference: bool = False
) -> TableEntry:
    """In the unit of the metric's label, with digits enough to show the interval's width."""
    value, low, high = in_units(metrics, key, power_units)
    if math.isnan(value):
        return TableEntry("–", "")
    sign, words = ("+", finding(metrics.get(f"{key}_ci95"))) if difference else ("", "")
    if math.isnan(low):
        return TableEntry(_digits(value, 3, sign), "" if key == COST else "no interval", words)
    digits = 3
    if value and high > low:
        digits = min(max(math.ceil(math.log10(abs(value) / (high - low))) + 1, 3), 8)
    ends = f"{_digits(low, digits, sign)} to {_digits(high, digits, sign)}"
    return TableEntry(_digits(value, digits, sign), ends, words)


def table(
    rows: dict[str, dict[str, Any]], keys: list[str], power_units: str, difference: bool = False
) -> dict[str, Any]:
    """Some metrics of each scheme, for the report's `table`."""
    return {
        "columns": [LABELS[key].title(power_units) for key in keys],
        "rows": {
            name: [cell(row, key, power_units, difference) for key in keys]
            for name, row in rows.items()
        },
    }


def _digits(value: float, digits: int, sign: str) -> str:
    if value == 0:
        return "0"
    text = f"{value:{sign}#.{digits}g}".removesuffix(".")
    if 100 <= abs(value) < 1e7 and "e" in text:
        text = f"{value:{sign}.0f}"
    return text.replace("e-0", "e-").replace("-", "−")


def load_heading(loads: Sequence[dict[str, Any]], points: Sequence[dict[str, Any]]) -> str:
    """For the entries of `highest_loads`."""
    key = loads[0]["key"]
    rule = f"highest load at which {100 * loads[0]['satisfied_share']:g}% of users are satisfied"
    if key == "users.count" and any(point["cells"] > 1 for point in points):
        return f"The {rule}, in all cells together"
    is_capacity = key.startswith("users.") and has_xr(points)
    return f"XR capacity: the {rule}" if is_capacity else f"The {rule}"


def load_row(found: dict[str, Any]) -> tuple[str, str, str]:
    """An entry of `highest_loads`: the load, the Mbit/s offered there, and how it was found."""
    below, above = found["between"]
    doubt = "; a lower load fails too" * found["fails_below"]
    if below is None:
        return f"below {above:g}", "–", "not bracketed: sweep lower loads"
    if above is None:
        return f"at least {below:g}", "–", f"not bracketed: sweep higher loads{doubt}"
    load, offered = _digits(found["load"], 3, ""), _digits(found["offered_bps"] / 1e6, 3, "")
    return load, offered, f"between {below:g} and {above:g}{doubt}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def plus_minus(
    metrics: dict[str, Any], key: str, power_units: str, sign: str = "", rounded: bool = False
) -> str:
    """A metric, and the longer side of its interval if it has one.

    If `rounded`, both end with that side's second digit.
    """
    (value, low, high), form = in_units(metrics, key, power_units), LABELS[key].form
    if math.isnan(value):
        if sign or "leakage" not in key or metrics.get("relative_leakage") is None:
            return "-"
        return ALL_SERVED if metrics.get("served_share") == 1 else "none"
    reach = max(value - low, high - value)
    if rounded and reach >= 1e-4:
        decimals = max(1 - math.floor(math.log10(reach)), 0)
        return f"{value:{sign}.{decimals}f} ±{reach:.{decimals}f}"
    text = _number(value, sign + form)
    if math.isnan(low):
        return text
    error = _number(reach, form.replace("4g", "2g"))
    return f"{text} ±{error if float(error) else format(reach, '.1g')}"


def _number(value: float, form: str) -> str:
    text = format(value, form)
    return format(value, form[:-3] + ".0f") if "e+" in text else text


def short_keys(keys: list[str]) -> dict[str, str]:
    """The shortest ending of each dotted key that no other column has."""
    taken = {"scheme", "user", *(label.short for label in LABELS.values())}

    def title(key: str) -> str:
        parts = key.split(".")
        for length in range(1, len(parts)):
            ending = ".".join(parts[-length:])
            shared = sum(f".{other}".endswith(f".{ending}") for other in keys) > 1
            if not shared and ending not in taken:
                return ending
        return key

    return {key: title(key) for key in keys}
