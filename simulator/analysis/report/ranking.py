"""The users of the shown drop, and what explains their rates."""

from typing import Any

import numpy as np

from simulator.analysis.labels import PROFILE, Label
from simulator.analysis.plots.view import View
from simulator.analysis.report.packing import listed
from simulator.analysis.statistics.backlog import Flows
from simulator.analysis.statistics.users import user_profiles

_COLUMNS = PROFILE | {"target_ms": Label("delay target", "target", "ms", form=".1f")}
#: These follow the column that ranks, so that a narrow screen shows them.
_BESIDE_THE_FIRST = ("target_ms", "cell")


def delay_targets_ms(view: View) -> list[float | None]:
    """None for a user whose packets are neither on time nor late."""
    flows = Flows.of(view.log, view.users)
    chosen = view.targets.delay_ms
    return listed(np.where(flows.have_targets(chosen), 1000 * flows.targets_s(chosen), np.nan))


def ranking(view: View) -> dict[str, Any]:
    """Each scheme's lists follow the view's users. The first column ranks them."""
    lists = []
    targets = {"user_target_ms": delay_targets_ms(view)}
    for name, metrics in view.drop_metrics.items():
        part = view.log, name, view.counted_drop, view.users
        found = user_profiles(*part, metrics, view.places, known=view.accounts[name])
        rates = {"user_mean_rate": metrics.details["user_rate"]}
        lists.append(metrics.details | found | rates | targets)
    known = [
        k for k in _COLUMNS if any(v is not None for e in lists for v in e.get(f"user_{k}", ()))
    ]
    keys = sorted(known, key=lambda key: key not in ("on_time_share", "perceived_mean_bps"))
    if "perceived_mean_bps" in keys and set(lists[0]["user_on_time_share"]) <= {None, 1}:
        keys.sort(key=lambda key: key != "perceived_mean_bps")
    keys[1:] = sorted(keys[1:], key=lambda key: key not in _BESIDE_THE_FIRST)
    return {
        "columns": [_COLUMNS[key].title("") for key in keys],
        "decimals": [2 if key.endswith("_bps") else int(_COLUMNS[key].form[1]) for key in keys],
        "schemes": [
            {
                "values": [
                    listed(_COLUMNS[key].converted(each[f"user_{key}"], "")) for key in keys
                ],
                "causes": each["user_cause"],
            }
            for each in lists
        ],
    }
