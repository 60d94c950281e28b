"""What `compare` prints."""

from itertools import chain
from typing import Any

from simulator.analysis.labels import LABELS, arranged, headings
from simulator.cli.tables import print_table, say
from simulator.scenario.reading.messages import show

_MOST_KEYS = 40
_NOTE = (
    "Differences are the second log minus the first; * marks an interval without zero. Each is a\n"
    "test of its own, so about one in twenty is marked by chance. Rates count only downlink\n"
    "slots, and R_avg is the weighted sum rate over `select`. --json has every metric."
)


def _shown(pair: dict[str, Any], packet_traffic: bool) -> list[str]:
    sides = [{key: m[side] for key, m in pair["figures"].items()} for side in ("first", "second")]
    wanted = LABELS.keys() - {"leakage_per_user"}
    return [
        key
        for key in chain(*arranged(sides, wanted, packet_traffic))
        if key not in pair["unranked"]
    ]


def _rows(pair: dict[str, Any], packet_traffic: bool, power_units: str) -> list[dict[str, str]]:
    name = pair["first"] if pair["first"] == pair["second"] else "{first} → {second}".format(**pair)
    rows = []
    for key, heading in headings(_shown(pair, packet_traffic), power_units).items():
        metric, label = pair["figures"][key], LABELS[key]
        row = {"scheme": name, "metric": heading}
        for side, sign in (("first", ""), ("second", ""), ("difference", "+")):
            row[side] = "-" if metric[side] is None else f"{metric[side] * label.factor:{sign}.4g}"
        row["95% interval"] = "withheld  " if metric["withheld"] else "too few  "
        if interval := metric["difference_ci95"]:
            low, high = (end * label.factor for end in interval)
            row["95% interval"] = f"[{low:+.3g}, {high:+.3g}] {' ' if low <= 0 <= high else '*'}"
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
        pairs, packets = each["schemes"], each["packet_traffic"]
        print_table([row for pair in pairs for row in _rows(pair, packets, each["power_units"])])
        print("", *each["notes"], sep="\n")
        for reason in dict.fromkeys(chain(*(pair["unranked"].values() for pair in pairs))):
            say(f"Left out: {reason}")
        reasons = (
            pair["figures"][key]["withheld"] for pair in pairs for key in _shown(pair, packets)
        )
        for reason in filter(None, dict.fromkeys(reasons)):
            say(f"Withheld: {reason}")
        print()
    if found["unmatched_points"]:
        print(f"Without a point of the same swept values: {', '.join(found['unmatched_points'])}")
    print(_NOTE)
