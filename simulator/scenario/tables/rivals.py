"""The tables of the schemes that the paper's is compared with."""

from decimal import Decimal
from math import comb
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from simulator.scenario.fields import (
    AnyCase,
    BuiltInName,
    Count,
    EitherName,
    Flag,
    NonNegative,
    OwnName,
    Positive,
)
from simulator.scenario.tables.scheme import SchemeTable

#: The most sets of users that one search may try. Each limit is a few seconds of work.
MOST_EXHAUSTIVE_SETS = 2_000_000
MOST_GROUP_L0_SETS = 20_000_000


def _amount(count: int) -> str:
    return f"{count:,}" if count < 10**18 else f"{Decimal(count):.2e}"


def _sets_up_to(users: int, select: int) -> int:
    """Σ C(users, n) over n = 1 … select."""
    total, sets = 0, 1
    for size in range(1, select + 1):
        sets = sets * (users - size + 1) // size
        total += sets
    return total


class LinearTable(SchemeTable):
    """A selection rule followed by a classic precoder."""

    selection: Annotated[
        Annotated[
            Literal["random", "round_robin", "strongest", "sus", "greedy", "exhaustive"],
            AnyCase,
            BuiltInName,
        ]
        | OwnName,
        EitherName,
    ] = "random"
    """How the users are chosen. `sus` is semi-orthogonal selection. `greedy` and `exhaustive`
    maximise the weighted sum rate on the estimate. `module:Name` is your own rule."""
    selection_options: dict[str, Any] | None = None
    """The arguments of your own rule's constructor."""
    robust: Flag = True
    """Whether the precoder and the selection allow for the estimate's error and for reported
    interference, wherever they predict a rate. `false` is the textbook form."""

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        self.refuse_options("selection", "selection_options")
        return self

    def weighs_users(self) -> bool:
        return self.selection not in ("random", "round_robin")

    def misfit(self, antennas: int, users: int) -> str | None:
        if fault := super().misfit(antennas, users):
            return fault
        if self.fairness != "none" and not self.weighs_users():
            return (
                f'fairness = "{self.fairness}" has no effect on selection = "{self.selection}", '
                'which does not rank the users. Remove it, or set selection = "sus".'
            )
        if self.selection == "exhaustive":
            sets = _sets_up_to(users, self.select)
            if sets > MOST_EXHAUSTIVE_SETS:
                return (
                    f'selection = "exhaustive" would try {_amount(sets)} sets of up to '
                    f"{self.select} of {users} users in each search, and the limit is "
                    f'{MOST_EXHAUSTIVE_SETS:,}. Lower select or users.count, or use "greedy".'
                )
        return None


class ZfTable(LinearTable):
    """A selection rule followed by zero-forcing."""

    power_allocation: Annotated[Literal["equal", "water_filling"], AnyCase] = "equal"
    """`water_filling` maximises the weighted sum rate on the estimate, and may serve fewer."""

    def weighs_users(self) -> bool:
        return self.power_allocation == "water_filling" or super().weighs_users()

    def misfit(self, antennas: int, users: int) -> str | None:
        if antennas < self.select <= users:
            return (
                f"select = {self.select}, but base_station.antennas is {antennas}, and "
                f"zero-forcing needs an antenna for each user. Select at most {antennas} users, "
                'or use type = "rzf".'
            )
        return super().misfit(antennas, users)


class WmmseTable(LinearTable):
    """A selection rule, scored with RZF, followed by weighted MMSE iterations."""

    max_iterations: Count = 500
    """The most iterations for one precoder."""
    tolerance: NonNegative = 1e-6
    """Stop when an iteration raises the weighted sum rate by less than this share of it."""
    coordination: Annotated[Literal["none", "joint"], AnyCase] | None = None
    """`joint` lets the cells share schedules and prices, to raise the network's weighted rate. The
    defaults are then `sus`, 6 iterations after each choice of users, and a tolerance of 0.001."""

    @model_validator(mode="before")
    @classmethod
    def _joint_defaults(cls, data: Any) -> Any:
        joint = isinstance(data, dict) and str(data.get("coordination")).strip().lower() == "joint"
        return (
            {"selection": "sus", "max_iterations": 6, "tolerance": 1e-3} | data if joint else data
        )

    def weighs_users(self) -> bool:
        return True


class SlnrTable(LinearTable):
    """Beams of the highest signal-to-leakage-and-noise ratio, with equal powers."""

    selection: Annotated[
        Annotated[
            Literal["slnr", "random", "round_robin", "strongest", "sus", "greedy", "exhaustive"],
            AnyCase,
            BuiltInName,
        ]
        | OwnName,
        EitherName,
    ] = "slnr"
    """`slnr` ranks users by their weighted log(1 + SLNR). The others score them as for RZF."""
    leakage_weight: Annotated[NonNegative, Field(le=1e12)] = 1.0
    """μ: what power at a user who is not served costs, relative to one who is. 0 is RZF."""
    coordination: Annotated[Literal["none", "neighbours"], AnyCase] | None = None
    """`neighbours` also avoids the other cells' users whom its pilots reveal. Default `none`."""


class GroupL0Table(SchemeTable):
    """The paper's ℓ2,0 program, solved by enumeration. For small cases."""

    beta: Positive = 1.0
    """β, the amplitude that each selected user should receive."""
    scaling: Annotated[Literal["relative", "absolute"], AnyCase] = "relative"
    """As for `group_lasso`."""

    def misfit(self, antennas: int, users: int) -> str | None:
        if self.fairness != "none":
            return (
                f'fairness = "{self.fairness}" has no effect on type = "group_l0", '
                "whose program does not rank the users. Remove it."
            )
        sets = comb(users, self.select)
        if sets > MOST_GROUP_L0_SETS:
            return (
                f'type = "group_l0" would try {_amount(sets)} sets of {self.select} of {users} '
                f"users in each search, and the limit is {MOST_GROUP_L0_SETS:,}. "
                'Lower select or users.count, or use "group_lasso".'
            )
        return super().misfit(antennas, users)


RIVAL_TYPES: dict[str, type[SchemeTable]] = {
    "group_l0": GroupL0Table,
    "mrt": LinearTable,
    "zf": ZfTable,
    "rzf": LinearTable,
    "wmmse": WmmseTable,
    "slnr": SlnrTable,
}
