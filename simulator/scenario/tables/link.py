"""The `[link]` table."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from simulator.scenario.fields import (
    AnyCase,
    Count,
    NonNegative,
    Positive,
    Table,
    Whole,
    absent_if,
)

_NR_DEFAULTS = {
    "bler_target": 0.1,
    "mcs_table": 1,
    "outer_loop_step_db": 1.0,
    "harq_attempts": 4,
    "feedback_slots": 4,
    "data_share": 0.75,
}


class Link(Table):
    """How a slot's SINR becomes delivered bits."""

    model: Annotated[Literal["shannon", "nr"], AnyCase] = "shannon"
    """`nr` has 5G's modulation and coding, block errors and HARQ. The other keys belong to it."""
    bler_target: Annotated[Positive, Field(lt=1)] | None = None
    """The outer loop steers first attempts to this error rate. Default 0.1."""
    mcs_table: Annotated[Count, Field(le=2)] | None = None
    """Of TS 38.214: 1 ends at 64QAM, and 2 at 256QAM. Default 1."""
    outer_loop_step_db: Annotated[NonNegative, Field(le=10)] | None = None
    """How far one failed first attempt lowers the SINR estimate; 0 is no loop. Default 1."""
    harq_attempts: Annotated[Count, Field(le=32)] | None = None
    """Transmissions of a block at most, the first included. Default 4."""
    combining: Annotated[
        Annotated[Literal["chase", "incremental"], AnyCase] | None, absent_if("chase")
    ] = None
    """`chase`, the default, repeats a failed block. `incremental` sends new parity bits."""
    feedback_slots: Annotated[Whole, Field(le=1000)] | None = None
    """Slots of any kind from a block's end until its acknowledgement is known. With a
    `frame.pattern`, it then waits for an uplink symbol. Default 4."""
    data_share: Annotated[Positive, Field(le=1)] | None = None
    """Of a slot's bandwidth × time, after guard bands, prefixes, control and reference signals.
    Default 0.75."""

    @model_validator(mode="before")
    @classmethod
    def _model_defaults(cls, data: Any) -> Any:
        nr = isinstance(data, dict) and str(data.get("model")).strip().lower() == "nr"
        return _NR_DEFAULTS | data if nr else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model != "nr":
            self.refuse_unused([*_NR_DEFAULTS, "combining"], 'unless link.model = "nr"')
        return self
