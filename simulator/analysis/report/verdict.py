"""The schemes side by side, and which of them leads as far as paired intervals tell."""

from typing import Any, NamedTuple

from simulator.analysis.advice import more_drops
from simulator.analysis.labels import HEADLINE, LABELS, arranged, comparable
from simulator.analysis.plots.view import View
from simulator.analysis.statistics.metrics import Metrics
from simulator.analysis.statistics.summary import differences, starving, with_intervals, withheld
from simulator.analysis.wording import (
    TableEntry,
    cell,
    finding,
    table,
    unranked_notes,
    withheld_notes,
)

#: The metrics that get a card: its title, and whether the best is the greatest.
_CONTESTS = {
    "perceived_mean_bps": ("Highest mean perceived throughput", True),
    "perceived_p5_bps": ("Highest 5th percentile of perceived throughput", True),
    "spectral_efficiency": ("Highest spectral efficiency per cell", True),
    "p5_spectral_efficiency": ("Highest 5th percentile of users' spectral efficiency", True),
    "delivered_bps": ("Most delivered", True),
    "satisfied_share": ("Most satisfied users", True),
    "average_throughput": ("Highest R_avg (weighted sum rate / select)", True),
    "sum_rate": ("Highest sum rate", True),
    "sum_rate_per_cell": ("Highest sum rate per cell", True),
    "relative_leakage_db": ("Least relative leakage", False),
    "geometric_mean_rate": ("Highest geometric mean rate", True),
    "p5_rate": ("Highest cell-edge rate (5th percentile)", True),
}
#: The spectral efficiency stands for these: its bits in another unit, and its Shannon bounds.
_BESIDE_EFFICIENCY = ("delivered_bps", "sum_rate", "sum_rate_per_cell", "p5_rate")
_TOO_LITTLE = (
    "A value has no interval where there is too little independent data. "
    f"Add drops: {more_drops()}."
)


class Card(NamedTuple):
    title: str
    scheme: str  # empty if several have the best value
    metric: TableEntry
    unit: str
    sure: bool
    words: str


def verdict(view: View) -> dict[str, Any]:
    log, packet_traffic, unranked = view.log, view.packet_traffic, view.unranked
    metrics = {log.labels[name]: each for name, each in view.metrics.items()}
    found = {name: with_intervals(each.estimates) | each.details for name, each in metrics.items()}
    (first, *others), units = metrics, log.power_units
    groups = arranged(list(found.values()), HEADLINE, packet_traffic)
    keys = [key for group in groups for key in group]
    paired = {name: differences(metrics[name], metrics[first]) for name in others}
    paired_groups = list(filter(None, (comparable(group, unranked) for group in groups)))
    contests = comparable([key for key in _CONTESTS if key in keys], unranked)
    if "average_throughput" in contests:  # it stands for the sum rate
        contests = [key for key in contests if not key.startswith("sum_rate")]
    if "spectral_efficiency" in contests:
        contests = [key for key in contests if key not in _BESIDE_EFFICIENCY]
    no_leakage = [name for name, row in found.items() if row["relative_leakage_db"] is None]
    nulling = any(found[name]["served_share"] < 1 for name in no_leakage)
    # Exact nulls have no level to rank, and a network's leakage leaves out the other cells.
    if nulling or log.cells > 1:
        contests = [key for key in contests if key != "relative_leakage_db"]
    reasons = withheld(metrics)
    too_little = any(
        row.get(key) is not None and row.get(f"{key}_ci95", ()) is None and key not in reasons[name]
        for name, row in found.items()
        for key in keys
    )
    return {
        "cards": [
            _card(key, {n: m for n, m in metrics.items() if found[n][key] is not None}, units)
            for key in contests
        ],
        "tables": [table(found, group, units) for group in groups],
        "against": first,
        "differences": [table(paired, group, units, True) for group in paired_groups if paired],
        "shown": keys,
        "notes": unranked_notes(unranked, keys)
        + [_TOO_LITTLE] * too_little
        + withheld_notes([{"withheld": reasons}], keys),
        "starving": [] if packet_traffic else [*starving(log, view.groups, view.metrics).values()],
        "packet_traffic": packet_traffic,
        "no_leakage": no_leakage,
    }


def _card(key: str, metrics: dict[str, Metrics], power_units: str) -> Card:
    (title, greatest), unit = _CONTESTS[key], LABELS[key].unit_in(power_units)
    estimates = {scheme: each.estimates[key] for scheme, each in metrics.items()}
    values = {scheme: estimate.value or 0.0 for scheme, estimate in estimates.items()}
    best = (max if greatest else min)(values, key=values.__getitem__)
    shown = cell(with_intervals({key: estimates[best]}), key, power_units)
    if len(metrics) == 1:
        return Card(LABELS[key].name, best, shown, unit, False, "")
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
