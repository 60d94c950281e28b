"""The notes below a summary's tables, from the most needed down."""

from collections.abc import Collection
from typing import Any

from simulator.analysis.advice import more_drops
from simulator.analysis.labels import COST, NETWORK_NOTE
from simulator.analysis.wording import (
    EFFICIENCY,
    MRT_LEAKAGE,
    PERCEIVED,
    UTILISATION,
    satisfaction,
    unranked_in,
    unranked_notes,
    withheld_notes,
)

Points = list[dict[str, Any]]

#: What to know before reading a column at all. `{satisfaction}` is the rule in force.
_ESSENTIAL = {
    "perceived_mean_bps": PERCEIVED,
    "satisfied_share": "{satisfaction}",
    "undelivered_share": "Delays are of delivered packets only. Read them beside the bits lost.",
    "sum_rate_per_cell": NETWORK_NOTE,
    "relative_leakage_db": (
        "Leakage is the power that reaches a user who is not served. "
        "Rel. leakage divides it by the user's gain times the transmit power."
    ),
    "average_throughput": "The paper's R_avg is the weighted sum rate divided by `select`.",
}
_NO_LEAKAGE = 'A leakage of "none" means exact nulls. With "all served", nobody is left to leak to.'
_SURPRISING_LEAKAGE_DB = 1
_FURTHER = {
    "delivered_bps": "Delivered Mbit/s are all users' together, with pilots and guards counted.",
    "utilisation": UTILISATION,
    "undelivered_share": (
        "Delivered, lost and queued bits add up to those offered, so queued is net of what the "
        "warm-up left."
    ),
    "abandoned_share": "The loss includes the bits lost by leaving.",
    "sum_rate": "Rates in bit/s/Hz count downlink slots only.",
    "sum_rate_per_cell": "Rate/cell is the network's sum rate over its cells.",
    "relative_leakage_db": MRT_LEAKAGE,
    "geometric_mean_rate": "Geo. mean and Jain are of the users' mean rates in a drop.",
    "p5_rate": "The 5% rate is the 5th percentile of the users' mean rates: the cell edge.",
    "outage": "Outage is the share of users whose mean rate is below {outage_rate:g} bit/s/Hz.",
    "radiated_power": "Radiated power is a cell's mean over its downlink slots.",
    "mean_streams": "Streams are a user's while it is served. `select` counts streams, not users.",
    "mean_gap_s": "A gap lies between two services; a wait may also begin or end with the drop.",
}


def table_notes(points: Points, shown: Collection[str], lacking: set[str]) -> list[str]:
    """`shown` are the tables' metrics, and `lacking` those of them without an interval."""
    first = points[0]
    terms = {
        "satisfaction": satisfaction(first["delay_target_ms"]),
        "outage_rate": first["outage_rate"],
    }

    def about(columns: dict[str, str]) -> list[str]:
        return [note.format(**terms) for key, note in columns.items() if key in shown]

    confidences = [point["confidence"] for point in points]
    every = [metrics for point in points for metrics in point["schemes"].values()]
    withheld = withheld_notes(confidences, {*shown} - {"leakage_per_user"})
    leakages_db = [m["relative_leakage_db"] for m in every if "relative_leakage_db" in shown]
    notes = [
        _part(first),
        _intervals(confidences, lacking, withheld),
        EFFICIENCY * ("spectral_efficiency" in shown),
        *unranked_notes(unranked_in(points), {*shown} - {COST}),
        *withheld,
        _NO_LEAKAGE * (None in leakages_db),
        MRT_LEAKAGE * any((level or 0) > _SURPRISING_LEAKAGE_DB for level in leakages_db),
        *about(_ESSENTIAL),
        *about(_FURTHER),
        *withheld_notes(confidences, {*shown} & {"leakage_per_user"}),
        *unranked_notes({}, shown),
    ]
    if any(point["cells"] > 1 for point in points):
        notes.append(NETWORK_NOTE)
    if any(point["subbands"] > 1 for point in points):
        notes.append(
            "Rates are over the whole band. Leakage is over the sub-bands that leave a user out."
        )
    if skipped := sorted({point["skipped_intervals"] for point in points} - {0}):
        notes.append(
            f"The first {' or '.join(map(str, skipped))} intervals of a drop are not counted."
        )
    return list(dict.fromkeys(filter(None, notes)))


def _part(point: dict[str, Any]) -> str:
    """What was chosen of the log, if not all."""
    parts = []
    if point["drop"] is not None:
        parts.append(f"Only drop {point['drop']} counts.")
    if len(point["users"]) < point["users_logged"]:
        parts.append(
            f"Only {len(point['users'])} users count, so sums such as R_avg are their part."
        )
    return " ".join(parts)


def _intervals(confidences: Points, lacking: set[str], others: list[str]) -> str:
    """Advice that the `others` give is not repeated."""
    notes = {each["method"]: each["note"] for each in confidences}
    if len({each["drops"] for each in confidences} - {1}) > 1:
        notes["drops"] = "95% intervals are across each point's independent drops."
    parts = [*notes.values(), "± is their longer side."]
    withheld = {key for each in confidences for own in each["withheld"].values() for key in own}
    if lacking - withheld:
        also = ", or its interval would not hold" * bool(lacking & withheld)
        parts.append(f"A value without ± has too little independent data{also}.")
        parts += [f"Add drops: {more_drops()}."] * ("Add drops" not in " ".join([*parts, *others]))
    elif lacking:
        parts.append("A value has no ± where its interval would not hold.")
    return " ".join(parts)
