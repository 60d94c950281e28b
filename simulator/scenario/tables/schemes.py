"""Which table describes which type of scheme."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, PlainValidator, RootModel, SerializeAsAny

from simulator.scenario.fields import AnyCase, Count, Flag, Positive, nearest, problem
from simulator.scenario.tables.rivals import RIVAL_TYPES
from simulator.scenario.tables.scheme import SchemeTable


class GroupLassoTable(SchemeTable):
    """Algorithm 1 of the paper."""

    beta: Positive = 1.0
    """β, the amplitude that each selected user should receive."""
    eta: Positive = 1.0
    """η of the sparsity constraint Σ‖v_k‖ ≤ ηL."""
    scaling: Annotated[Literal["relative", "absolute"], AnyCase] = "relative"
    """`relative` divides out each user's large-scale gain, and solves with unit power.
    `absolute` is the paper to the letter, and depends on the units of H and P."""
    solver: Annotated[Literal["exact", "cvxpy", "amp"], AnyCase] = "exact"
    """`cvxpy` is the slow reference, and `amp` is approximate message passing."""
    robust: Flag | None = None
    """Whether fairness ranks the columns by a rate that allows for the estimate's error and for
    reported interference. The program stays the paper's. Default: only in a network."""
    coordination: Annotated[Literal["none", "neighbours"], AnyCase] | None = None
    """`neighbours` also avoids the other cells' users whom its pilots reveal. Default `none`."""


class LowLeakageTable(SchemeTable):
    """Joint selection and precoding for the highest weighted rate within a leakage budget."""

    leakage_budget: Positive = 0.08
    """The most that the mean of leakage_k / (gain_k · P) over slots and non-selected users may
    be. MRT scores 1 with uncorrelated antennas."""


class JointTransmissionTable(SchemeTable):
    """Several masts send a user's stream in phase. `select` is the most streams of one mast."""

    clustering: Annotated[Literal["group_lasso", "strongest"], AnyCase] = "group_lasso"
    """How each mast's users are chosen: by a penalty on its parts of the beams, or by the weight
    times its share of the user's gains."""
    masts_per_user: Count | None = None
    """Only this many of a user's strongest masts may serve it. Default: all that have a link."""
    beams: Annotated[Literal["wmmse", "mmse"], AnyCase] = "wmmse"
    """`wmmse` climbs from the `mmse` beams towards the highest weighted sum rate."""
    max_iterations: Count = 22
    """The steps of that climb."""
    robust: Flag = True
    """Whether the beams allow for the errors of estimation, ageing and calibration."""


class OwnTable(SchemeTable):
    """A user's own scheme. Its further keys are the arguments of its constructor."""

    model_config = ConfigDict(extra="allow")

    label: Any = None
    """As for every scheme, but a constructor that takes `label` gets it too, text or not."""
    streams: Any = None
    """Likewise. Where users have one antenna, it is only the constructor's."""


TYPES: dict[str, type[SchemeTable]] = {
    "group_lasso": GroupLassoTable,
    **RIVAL_TYPES,
    "low_leakage": LowLeakageTable,
    "joint_transmission": JointTransmissionTable,
}


def _table_of_its_type(table: Any) -> SchemeTable:
    if not isinstance(table, dict):
        raise problem("", f" = {table!r} must be a table: write [schemes.NAME] above its keys.")
    if "type" not in table:
        raise problem("type", f" is missing. Choose from: {', '.join(TYPES)}.")
    kind = str(table["type"]).strip().lower()
    if ":" in kind:
        return OwnTable.model_validate(table)
    if kind not in TYPES:
        cure = f'{nearest(kind, TYPES)} Your own scheme is named "module:Name".'
        raise problem("type", f' = "{table["type"]}" is no scheme. {cure}')
    return TYPES[kind].model_validate(table | {"type": kind})


AnyScheme = SerializeAsAny[Annotated[SchemeTable, PlainValidator(_table_of_its_type)]]


class BuiltIn(RootModel[AnyScheme]):
    """A scheme's table on its own, outside any scenario."""

    model_config = ConfigDict(defer_build=True)
