"""Users who are never served in a drop. One of them makes that drop's geometric mean zero."""

import numpy as np

from simulator.analysis.statistics.selection import Groups
from simulator.log.reader import LogReader

#: These give every user its turn, whatever its channel.
_BLIND_SELECTIONS = ("random", "round_robin")


def never_served(log: LogReader, scheme: str, groups: Groups, starved: np.ndarray) -> str | None:
    """A warning with the cause and its cure, if any of `starved`, which is (drop, user), is set."""
    if not starved.any():
        return None
    drops = np.count_nonzero(starved.any(axis=1))
    where = f" in {drops} of the {len(starved)} drops" * groups.across_drops
    fact = (
        f"{starved.mean():.1%} of the users ({starved.sum()} of {starved.size}) are never served "
        f"by {scheme}, which makes the geometric mean 0{where}."
    )
    table = log.scenario["schemes"][scheme]
    if table.get("fairness", "none") == "none" and table.get("selection") not in _BLIND_SELECTIONS:
        return (
            f"{fact} Nothing makes this scheme serve them, and more drops will not help. "
            f'Set schemes.{scheme}.fairness = "proportional", or report the outage. '
            "Where all users are alike, raise run.intervals."
        )
    slots = int(groups.intervals.max() if groups.across_drops else groups.intervals.sum())
    slots *= log.slots_per_interval
    return (
        f"{fact} Their turn does not come within the {slots} slots that count in a drop, so this "
        "scheme's geometric mean is too low. Raise run.intervals before you compare it."
    )
