"""From a `[schemes.NAME]` table to the scheme itself."""

from simulator.scenario.schemes import SchemeTable
from simulator.schemes.base import Scheme
from simulator.schemes.group_lasso import GroupLasso
from simulator.schemes.linear import Mrt

_CLASSES: dict[str, type[Scheme]] = {"group_lasso": GroupLasso, "mrt": Mrt}


def make_scheme(table: SchemeTable) -> Scheme:
    return _CLASSES[table.type](**table.own_keys())
