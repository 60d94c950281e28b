"""From a `[schemes.NAME]` table to the scheme itself."""

from simulator.plugins import load_class
from simulator.scenario.scheme_table import SchemeTable
from simulator.schemes.base import Scheme

_BUILT_IN = {
    "group_lasso": "group_lasso:GroupLasso",
    "group_l0": "group_l0:GroupL0",
    "mrt": "linear:Mrt",
    "zf": "linear:Zf",
    "rzf": "linear:Rzf",
    "wmmse": "wmmse:Wmmse",
    "low_leakage": "low_leakage:LowLeakage",
}


def make_scheme(table: SchemeTable) -> Scheme:
    name = table.type if ":" in table.type else f"simulator.schemes.{_BUILT_IN[table.type]}"
    return load_class(name, Scheme)(**table.own_keys())
