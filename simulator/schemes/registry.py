"""From a `[schemes.NAME]` table to the scheme itself."""

from simulator.extensions.plugins import load_class
from simulator.scenario.tables.scheme import SchemeTable
from simulator.schemes.base import Scheme
from simulator.schemes.group_lasso import GroupL0, GroupLasso
from simulator.schemes.linear import Mrt, Rzf, Wmmse, Zf
from simulator.schemes.low_leakage import LowLeakage
from simulator.schemes.slnr import Slnr

_BUILT_IN: dict[str, type[Scheme]] = {
    "group_lasso": GroupLasso,
    "group_l0": GroupL0,
    "mrt": Mrt,
    "zf": Zf,
    "rzf": Rzf,
    "wmmse": Wmmse,
    "slnr": Slnr,
    "low_leakage": LowLeakage,
}


def make_scheme(table: SchemeTable) -> Scheme:
    kind = _BUILT_IN.get(table.type) or load_class(table.type, Scheme)
    return kind(**table.arguments_of(kind))
