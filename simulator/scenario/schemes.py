"""The `[schemes.NAME]` tables."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from simulator.scenario.fields import AnyCase, Count, Positive, Table, nearest, problem


class SchemeTable(Table):
    """The keys of every scheme."""

    type: str
    """Which scheme."""
    select: Count
    """L, the most users served in a slot."""
    fairness: Annotated[Literal["none", "proportional"], AnyCase] = "none"
    """`proportional` divides each user's weight by its average past rate."""
    fairness_window_slots: Annotated[Positive, Field(ge=1)] = 100.0
    """Time constant of that average, in downlink slots."""

    def own_keys(self) -> dict[str, Any]:
        """The keys that go to the scheme's constructor."""
        return self.model_dump(exclude=set(SchemeTable.model_fields), exclude_none=True)


class GroupLassoTable(SchemeTable):
    """Algorithm 1 of the paper."""

    beta: Positive = 1.0
    """β, the amplitude that each selected user should receive."""
    eta: Positive = 1.0
    """η of the sparsity constraint Σ‖v_k‖ ≤ ηL."""
    scaling: Annotated[Literal["relative", "absolute"], AnyCase] = "relative"
    """`relative` divides out each user's large-scale gain, and solves with unit power.
    `absolute` is the paper to the letter, and depends on the units of H and P."""
    solver: Annotated[Literal["exact", "cvxpy"], AnyCase] = "exact"
    """`cvxpy` is the slow reference."""


class LinearTable(SchemeTable):
    """A selection rule followed by a classic precoder."""

    selection: Annotated[Literal["random"], AnyCase] = "random"
    """How the users are chosen."""


TYPES: dict[str, type[SchemeTable]] = {"group_lasso": GroupLassoTable, "mrt": LinearTable}


def _known_type(table: Any) -> Any:
    if not isinstance(table, dict):
        raise problem("", f" = {table!r} must be a table: write [schemes.NAME] above its keys.")
    if "type" not in table:
        raise problem("type", f" is missing. Choose from: {', '.join(TYPES)}.")
    kind = str(table["type"]).strip().lower()
    if kind not in TYPES:
        raise problem("type", f' = "{table["type"]}" is no scheme. {nearest(kind, TYPES)}')
    return table | {"type": kind}


def _tag(table: Any) -> str:
    kind = table["type"] if isinstance(table, dict) else table.type
    return f"<{TYPES[kind].__name__}>"


AnyScheme = Annotated[
    Annotated[GroupLassoTable, Tag("<GroupLassoTable>")]
    | Annotated[LinearTable, Tag("<LinearTable>")],
    Discriminator(_tag),
    BeforeValidator(_known_type),
]
