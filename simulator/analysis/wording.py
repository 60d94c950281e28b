"""Numbers with their intervals, and what an interval allows one to say."""

import math
from typing import Any, NamedTuple

from simulator.analysis.labels import LABELS


class Cell(NamedTuple):
    value: str
    interval: str
    finding: str = ""  # of a difference


def finding(interval: list[float] | None) -> str:
    """Of a difference."""
    if interval is None:
        return "cannot tell"
    return "higher" if interval[0] > 0 else "lower" if interval[1] < 0 else "not told apart"


def cell(metrics: dict[str, Any], key: str, difference: bool = False) -> Cell:
    """In the unit of the metric's label, with digits enough to show the interval's width."""
    if metrics.get(key) is None:
        return Cell("–", "")
    factor, interval = LABELS[key].factor, metrics.get(f"{key}_ci95")
    value, sign = metrics[key] * factor, "+" if difference else ""
    words = finding(interval) if difference else ""
    if interval is None:
        return Cell(_digits(value, 3, sign), "no interval", words)
    low, high = (end * factor for end in interval)
    digits = 3
    if value and high > low:
        digits = min(max(math.ceil(math.log10(abs(value) / (high - low))) + 1, 3), 8)
    ends = f"{_digits(low, digits, sign)} to {_digits(high, digits, sign)}"
    return Cell(_digits(value, digits, sign), ends, words)


def _digits(value: float, digits: int, sign: str) -> str:
    if value == 0:
        return "0"
    text = f"{value:{sign}#.{digits}g}".removesuffix(".")
    if 100 <= abs(value) < 1e7 and "e" in text:
        text = f"{value:{sign}.0f}"
    return text.replace("e-0", "e-").replace("-", "−")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
