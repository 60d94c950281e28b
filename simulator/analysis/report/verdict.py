"""The schemes side by side, and which of them leads as far as paired intervals tell."""

from typing import Any, NamedTuple

from simulator.analysis.labels import HEADLINE, LABELS
from simulator.analysis.statistics.metrics import Metrics
from simulator.analysis.statistics.summary import differences, with_intervals
from simulator.analysis.wording import Cell, cell, finding
from simulator.log.reader import LogReader

#: The metrics that get a card: the word for the best, and whether that is the greatest.
_CONTESTS = {
    "average_throughput": ("Highest", True),
    "leakage_per_user": ("Least", False),
    "geometric_mean_rate": ("Highest", True),
    "delivered_bps": ("Most", True),
}


class Card(NamedTuple):
    title: str
    scheme: str  # empty if several have the best value
    metric: Cell
    unit: str
    sure: bool
    words: str


def verdict(log: LogReader, metrics: dict[str, Metrics]) -> dict[str, Any]:
    found = {name: with_intervals(each.estimates) for name, each in metrics.items()}
    first, *others = metrics
    keys = [key for key in HEADLINE if key in found[first]]
    paired = {name: differences(metrics[name], metrics[first]) for name in others}
    all_served = [name for name in found if found[name]["leakage_per_user_ci95"] == [0, 0]]
    cards = []
    for key in (key for key in _CONTESTS if key in keys):
        rivals = [name for name in found if key != "leakage_per_user" or name not in all_served]
        if rivals:
            cards.append(_card(key, {name: metrics[name] for name in rivals}, log.power_units))
    return {
        "cards": cards,
        "columns": [LABELS[key].title(log.power_units) for key in keys],
        "rows": {name: [cell(found[name], key) for key in keys] for name in found},
        "against": first,
        "differences": {name: [cell(paired[name], key, True) for key in keys] for name in others},
        "all_served": all_served,
        "unequal_select": len({table["select"] for table in log.scenario["schemes"].values()}) > 1,
    }


def _card(key: str, metrics: dict[str, Metrics], power_units: str) -> Card:
    (best_word, greatest), label = _CONTESTS[key], LABELS[key]
    estimates = {scheme: each.estimates[key] for scheme, each in metrics.items()}
    values = {scheme: estimate.value or 0.0 for scheme, estimate in estimates.items()}
    best = (max if greatest else min)(values, key=values.__getitem__)
    shown = cell(with_intervals({key: estimates[best]}), key)
    name, unit = label.name, label.unit_in(power_units)
    if len(metrics) == 1:
        return Card(name, best, shown, unit, False, "")
    title = f"{best_word} {name}"
    if len(tied := [scheme for scheme in values if values[scheme] == values[best]]) > 1:
        return Card(title, "", shown, unit, False, f"The same for {', '.join(tied)}.")
    findings = {
        scheme: finding((estimates[best] - estimate).interval())
        for scheme, estimate in estimates.items()
        if scheme != best
    }
    unknown = [scheme for scheme, word in findings.items() if word == "cannot tell"]
    settled = ("higher" if greatest else "lower", "cannot tell")
    close = [scheme for scheme, word in findings.items() if word not in settled]
    words = []
    if close:
        words.append(f"Not told apart from {', '.join(close)}: the lead may be chance.")
    if unknown:
        words.append(f"No interval for the lead over {', '.join(unknown)}, so it is unproven.")
    clear = "Ahead of every other scheme: each paired 95% interval excludes zero."
    return Card(title, best, shown, unit, not words, " ".join(words) or clear)
