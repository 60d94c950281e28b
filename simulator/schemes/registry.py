"""From a `[schemes.NAME]` table to the scheme itself."""

from functools import partial
from typing import Any

from simulator.extensions.plugins import load_class
from simulator.scenario.tables.scheme import SchemeTable
from simulator.schemes.base import Scheme, shares_data
from simulator.schemes.cell_by_cell import CellByCell
from simulator.schemes.group_lasso import GroupL0, GroupLasso
from simulator.schemes.joint import JointWmmse
from simulator.schemes.joint_transmission import JointTransmission
from simulator.schemes.linear import Mrt, Rzf, Zf
from simulator.schemes.low_leakage import LowLeakage
from simulator.schemes.network import WholeNetwork
from simulator.schemes.round_scheme import RoundScheme
from simulator.schemes.slnr import Slnr
from simulator.schemes.wmmse import Wmmse

_BUILT_IN: dict[str, type[Scheme]] = {
    "group_lasso": GroupLasso,
    "group_l0": GroupL0,
    "mrt": Mrt,
    "zf": Zf,
    "rzf": Rzf,
    "wmmse": Wmmse,
    "slnr": Slnr,
    "low_leakage": LowLeakage,
    "joint_transmission": JointTransmission,
}


def make_scheme(table: SchemeTable, **replaced: Any) -> Scheme:
    kind = _BUILT_IN.get(table.type) or load_class(table.type, Scheme)
    arguments = table.arguments_of(kind) | replaced
    if table.type == "wmmse" and arguments.pop("coordination", None) == "joint":
        kind = JointWmmse
    return kind(**arguments)


def for_all_cells(table: SchemeTable, subbands: int, cells: int) -> RoundScheme:
    """What the engine runs for this table."""
    if table.type in _BUILT_IN and isinstance(scheme := make_scheme(table), RoundScheme):
        return scheme
    if shares_data(table):
        return WholeNetwork(partial(make_scheme, table), subbands, cells)
    return CellByCell(partial(make_scheme, table))
