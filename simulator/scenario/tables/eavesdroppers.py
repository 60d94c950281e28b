"""The `[eavesdroppers]` table."""

from simulator.errors import InputError
from simulator.scenario.fields import Count, EachDecibels, EachPositive, Flag, Table
from simulator.scenario.tables.cell import Cell, Place


class Eavesdroppers(Table):
    """Single-antenna listeners who collude. They fade like the users, and stand still."""

    either = (("noise_variance", "noise_dbm"), ("gain_db", "positions_m"))
    per_user = ("gain_db", "noise_variance", "noise_dbm", "positions_m")

    count: Count = 2
    """E, their number."""
    gain_db: EachDecibels | None = None
    """Large-scale gain. Default 0; in a `[cell]`, that of a random place."""
    positions_m: tuple[Place, ...] | None = None
    """In a `[cell]`, an [x, y] for each."""
    noise_variance: EachPositive | None = None
    """Default: the users' mean."""
    noise_dbm: EachDecibels | None = None
    """The same in dBm."""
    known: Flag = True
    """Whether schemes get an estimate of their channels."""

    def check_against(self, cell: Cell | None) -> None:
        for index, place in enumerate(self.positions_m or ()):
            fault = " needs a [cell]. Add one." if cell is None else cell.outside(place)
            if fault:
                raise InputError(f"eavesdroppers.positions_m[{index}]{fault}")
