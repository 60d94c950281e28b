"""What `compare` prints."""

from typing import Any

from simulator.analysis.labels import LABELS
from simulator.cli.tables import print_table
from simulator.scenario.reading.messages import show

_MOST_KEYS = 40
_NOTE = (
    "Differences are the second log minus the first; * marks an interval without zero. Each is a\n"
    "test of its own, so about one in twenty is marked by chance. Rates are bit/s/Hz in downlink\n"
    "slots, and throughput is per selected user. --json has every metric."
)


def _rows(pair: dict[str, Any]) -> list[dict[str, str]]:
    name = pair["first"] if pair["first"] == pair["second"] else "{first} → {second}".format(**pair)
    rows = []
    for key, label in LABELS.items():
        if metric := pair["figures"].get(key):
            row = {"scheme": name, "metric": label.heading}
            for side, sign in (("first", ""), ("second", ""), ("difference", "+")):
                row[side] = (
                    "-" if metric[side] is None else f"{metric[side] * label.factor:{sign}.4g}"
                )
            row["95% interval"] = "too few  "
            if interval := metric["difference_ci95"]:
                low, high = (end * label.factor for end in interval)
                row["95% interval"] = (
                    f"[{low:+.3g}, {high:+.3g}] {' ' if low <= 0 <= high else '*'}"
                )
            rows.append(row)
    return rows


def print_comparison(found: dict[str, Any]) -> None:
    for each in found["comparisons"]:
        swept = ", ".join(f"{key} = {show(value)}" for key, value in each["swept"].items())
        print(f"first:  {each['first']}\nsecond: {each['second']}" + f" ({swept})" * bool(swept))
        print()
        keys = [
            {"key": key}
            | {
                side: "-" if value is None else show(value)
                for side, value in zip(("first", "second"), values, strict=True)
            }
            for key, values in each["scenario"].items()
        ]
        if keys:
            print_table(keys[:_MOST_KEYS])
        else:
            print("The scenarios are the same.")
        if len(keys) > _MOST_KEYS:
            print(f"{len(keys) - _MOST_KEYS} more keys differ.")
        print()
        print_table([row for pair in each["schemes"] for row in _rows(pair)])
        print("", *each["notes"], "", sep="\n")
    if found["unmatched_points"]:
        print(f"Without a point of the same swept values: {', '.join(found['unmatched_points'])}")
    print(_NOTE)
