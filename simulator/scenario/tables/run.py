"""The `[run]` table."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from simulator.scenario.fields import AnyCase, Count, Positive, Table, Whole, problem

Figure = Literal[
    "average_throughput",
    "sum_rate",
    "spectral_efficiency",
    "relative_leakage",
    "leakage_total",
    "leakage_per_user",
    "jain",
    "geometric_mean_rate",
    "least_user_rate",
    "secrecy_throughput",
    "delivered_bps",
    "loss",
    "undelivered_share",
    "satisfied_share",
    "delay_mean_s",
    "delay_p95_s",
    "block_error_rate",
]
_PRECISION_DEFAULTS = {"precision_figure": "average_throughput", "max_drops": 1000}


class Run(Table):
    """How much to simulate."""

    drops: Count = 1
    """Independent placements of the users. With a channel file, the file's size by default."""
    intervals: Count = 100
    """Coherence intervals per drop. With a channel file, the file's size by default."""
    warmup_intervals: Whole = 0
    """The first intervals of each drop: logged, but skipped by the statistics."""
    precision: Annotated[Positive, Field(lt=1)] | None = None
    """Add drops until the 95% confidence interval is within ± this share of a metric, for every
    scheme. `drops` is then the least number."""
    precision_figure: Annotated[Figure, AnyCase] | None = None
    """That metric. Default `average_throughput`."""
    max_drops: Count | None = None
    """Where adding drops stops, with a warning. Default 1,000."""

    @model_validator(mode="before")
    @classmethod
    def _precision_defaults(cls, data: Any) -> Any:
        return (
            _PRECISION_DEFAULTS | data if isinstance(data, dict) and "precision" in data else data
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.warmup_intervals >= self.intervals:
            raise problem(
                "warmup_intervals",
                f" = {self.warmup_intervals}, but run.intervals is {self.intervals}. "
                "Leave some intervals after the warm-up.",
            )
        if self.precision is None:
            self.refuse_unused(_PRECISION_DEFAULTS, "without run.precision")
        elif self.max_drops is not None and self.max_drops < self.drops:
            raise problem(
                "max_drops", f" = {self.max_drops}, but run.drops is {self.drops}. Raise it."
            )
        return self
