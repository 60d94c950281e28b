"""The users of the shown drop, and what explains their rates."""

from typing import Any

from simulator.analysis.labels import PROFILE
from simulator.analysis.plots.view import View
from simulator.analysis.report.packing import listed
from simulator.analysis.statistics.users import user_profiles


def ranking(view: View) -> dict[str, Any]:
    """Each scheme's lists follow the view's users. The first column ranks them."""
    lists = []
    for name, metrics in view.drop_metrics.items():
        found = user_profiles(view.log, name, view.counted_drop, view.users, metrics, view.places)
        lists.append(metrics.details | found | {"user_mean_rate": metrics.details["user_rate"]})
    known = [
        k for k in PROFILE if any(v is not None for e in lists for v in e.get(f"user_{k}", ()))
    ]
    keys = sorted(known, key=lambda key: key not in ("on_time_share", "perceived_mean_bps"))
    if "perceived_mean_bps" in keys and set(lists[0]["user_on_time_share"]) <= {None, 1}:
        keys.sort(key=lambda key: key != "perceived_mean_bps")
    return {
        "columns": [PROFILE[key].title("") for key in keys],
        "decimals": [2 if key.endswith("_bps") else int(PROFILE[key].form[1]) for key in keys],
        "schemes": [
            {
                "values": [listed(PROFILE[key].converted(each[f"user_{key}"], "")) for key in keys],
                "causes": each["user_cause"],
            }
            for each in lists
        ],
    }
