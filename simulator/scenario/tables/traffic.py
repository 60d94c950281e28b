"""The `[traffic]` table."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from simulator.scenario.fields import (
    AnyCase,
    Count,
    Flag,
    NonNegative,
    Positive,
    Table,
    Whole,
    absent_if,
    problem,
)

MOST_BITS = 10**12
_LEAST_FRAME_BITS = 8
Bits = Annotated[Count, Field(le=MOST_BITS)]
Seconds = Annotated[NonNegative, Field(le=1e6)]
Milliseconds = Annotated[Positive, Field(le=1e9)]
Name = Annotated[
    str,
    BeforeValidator(lambda v: str(v) if type(v) is int else v, json_schema_input_type=str | int),
]


def _columns(value: Any) -> str | tuple[str, ...]:
    names = value if isinstance(value, list | tuple) else [value]
    if not all(type(name) in (str, int) for name in names):
        raise problem("", " must be a column's name or number, or a list of them.")
    return tuple(map(str, names)) if names is value else str(value)


def _wanted(value: Any) -> Any:
    values = list(value) if isinstance(value, list | tuple) else [value]
    if not values or not all(isinstance(each, str | int | float) for each in values):
        raise problem(
            "",
            " must be a text, a number or a list of them. Put a column's name in quotes if it has "
            'a dot, as in where = { "ip.dst" = "192.0.2.7" }.',
        )
    return values if isinstance(value, list | tuple) else value


Columns = Annotated[
    Any, PlainValidator(_columns, json_schema_input_type=str | int | list[str | int])
]
Wanted = Annotated[
    Any, PlainValidator(_wanted, json_schema_input_type=str | float | bool | list[str | float])
]

_QUEUE: dict[str, Any] = {
    "queue_limit_packets": 1000,
    "queue_limit_bits": None,
    "deadline_ms": None,
    "reliable": False,
}
_TRACE_KEYS = (
    *("path", "time_column", "time_unit", "user_column", "user_names", "first_user"),
    *("size_column", "size_unit", "start", "time_is", "where", "stagger"),
)
#: The keys that each model reads, with their defaults.
_MODEL_KEYS: dict[str, dict[str, Any]] = {
    "full_buffer": {},
    "poisson": _QUEUE | {"packets_per_s": 200.0, "packet_bits": 12_000},
    "periodic": _QUEUE | {"packets_per_s": 200.0, "packet_bits": 12_000, "jitter_ms": 0.0},
    "ftp": _QUEUE | {"files_per_s": 1.0, "file_bits": 4_000_000, "reliable": True},
    "xr": _QUEUE | {"rate_mbps": 30.0, "frames_per_s": 60.0, "deadline_ms": 10.0},
    "trace": _QUEUE | dict.fromkeys(_TRACE_KEYS),
}


def _model(data: dict[str, Any]) -> str:
    return str(data.get("model")).strip().lower()


class Flow(Table):
    """What some users download."""

    model: Annotated[
        Literal["full_buffer", "poisson", "periodic", "ftp", "xr", "trace"], AnyCase
    ] = "full_buffer"
    """`ftp` is 3GPP's FTP model 3: whole files, arriving as a Poisson process. `xr` is the
    video of TR 38.838: frames of varying size, with jitter."""
    packets_per_s: Positive | None = None
    """`poisson`, `periodic`: per user. Default 200."""
    packet_bits: Bits | None = None
    """`poisson`, `periodic`. Default 12,000."""
    jitter_ms: NonNegative | None = None
    """`periodic`: each packet is moved uniformly within ± this. Default 0."""
    files_per_s: Positive | None = None
    """`ftp`: per user. Default 1."""
    file_bits: Bits | None = None
    """`ftp`. Default 4,000,000."""
    rate_mbps: Positive | None = None
    """`xr`: the mean rate of each user's video. Default 30."""
    frames_per_s: Positive | None = None
    """`xr`. Default 60."""
    path: str | None = None
    """`trace`: delimited text, gzipped or not, or an .xlsx workbook, with a row for each packet."""
    time_column: Name | None = None
    """`trace`: the column of times. Default: `time_s`, `time_ms`, `time_us` or `time_ns`. In a
    file without a header, columns are named by their numbers, from 0."""
    time_is: Annotated[Literal["time", "gap"] | None, AnyCase, absent_if("time")] = None
    """`gap`: that column holds the time to the next row, and the first is at 0. Default `time`."""
    time_unit: Annotated[Literal["s", "ms", "us", "ns"], AnyCase] | None = None
    """Its unit, unless the column's name ends with it, or it holds dates."""
    start: Annotated[Literal["zero", "first_packet"], AnyCase] | None = None
    """Which time of a trace is the drop's start. Default `zero`. Dates, and times above 10⁶ s
    such as epoch times, always start at the first packet."""
    user_column: Columns | None = None
    """`trace`: the column of users' numbers, names or addresses. With a list of columns, each
    distinct combination is a user. Default `user`. Without such a column, or with `[]`, every user
    gets the whole trace."""
    stagger: Annotated[Flag | None, absent_if(False)] = None
    """Whether each user plays a trace without a user column from a random start of its own, which
    is drawn for each drop. The part before that start follows the trace's end. Default false."""
    where: dict[str, Wanted] | None = None
    """`trace`: only the rows with these values count, as in `{ direction = "DL", rv = 0 }`. A list
    allows several values."""
    user_names: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """What that column calls each user, in their order. Other rows are left out, with a warning.
    Default: numbers stand for themselves, and names take the users in natural order."""
    first_user: Whole | None = None
    """The number by which a trace calls user 0. Default 0."""
    size_column: Name | None = None
    """`trace`: the column of packet sizes. Default: `bits` or `bytes`."""
    size_unit: Annotated[Literal["bits", "bytes"], AnyCase] | None = None
    """Its unit, unless the column's name ends with it."""
    deadline_ms: Milliseconds | None = None
    """A packet that cannot be delivered within this time is dropped. Default: 10 for `xr`, and
    otherwise none."""
    queue_limit_packets: Annotated[Count, Field(le=10**6)] | None = None
    """Per user. A packet that finds the queue full is dropped. Default 1,000."""
    queue_limit_bits: Bits | None = None
    """The same in bits. Default: none."""
    reliable: Flag | None = None
    """Whether bits that HARQ gives up on are queued again. Default: only for `ftp`."""
    join_s: Seconds | None = None
    """When in the drop these users begin. Default: at its start."""
    leave_s: Seconds | None = None
    """When they leave, and their queues are dropped. Default: never."""

    @model_validator(mode="before")
    @classmethod
    def _model_defaults(cls, data: Any) -> Any:
        return _MODEL_KEYS.get(_model(data), {}) | data if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        read = {*_MODEL_KEYS[self.model], "model", "join_s", "leave_s"}
        unused = [key for key in Flow.model_fields if key not in read]
        self.refuse_unused(unused, f'with model = "{self.model}"')
        if self.model == "trace" and self.path is None:
            raise problem("path", ' is missing. Name the trace, as in path = "arrivals.csv".')
        if self.user_names is not None:
            self.refuse_unused(["first_user"], "with user_names")
        if self.user_column == ():
            self.refuse_unused(["user_names", "first_user"], "without a user column")
        if self.leave_s is not None and self.leave_s <= (self.join_s or 0):
            raise problem("leave_s", f" = {self.leave_s:g}. It must be after join_s.")
        if self.jitter_ms and self.jitter_ms > (half := 500 / self.rate_per_s):
            raise problem(
                "jitter_ms", f" = {self.jitter_ms:g}. It must be at most half a period, {half:g}."
            )
        if self.model == "xr" and not _LEAST_FRAME_BITS <= self.frame_bits <= MOST_BITS / 2:
            raise problem(
                "rate_mbps",
                f" = {self.rate_mbps:g} gives frames of {self.frame_bits:.3g} bits at "
                f"frames_per_s = {self.frames_per_s:g}. Give it in Mbit/s: 30e6 bit/s is 30.",
            )
        return self

    @property
    def rate_per_s(self) -> float:
        return self.packets_per_s or self.files_per_s or self.frames_per_s or 0.0

    @property
    def frame_bits(self) -> float:
        """The mean size of an XR frame."""
        return 1e6 * (self.rate_mbps or 0) / self.rate_per_s

    @property
    def reading(self) -> str:
        """All that decides what is read from a trace."""
        return self.model_dump_json(include=set(_TRACE_KEYS))

    @property
    def bits(self) -> int:
        return self.packet_bits or self.file_bits or 0


class Group(Flow):
    """Users with traffic of their own. A group takes the keys of `[traffic]`, and inherits none."""

    users: Annotated[tuple[Whole, ...], Field(min_length=1)]
    """Their numbers, from 0."""


class Traffic(Flow):
    """The traffic of every user who is in no group."""

    groups: tuple[Group, ...] | None = None

    @property
    def is_saturated(self) -> bool:
        """Whether everyone always has data, so that no queue is needed."""
        return not (self.model != "full_buffer" or self.groups or self.join_s or self.leave_s)

    def flows(self, users: int) -> list[tuple[Flow, list[int]]]:
        """Each flow that has users, with their numbers."""
        flows: list[tuple[Flow, list[int]]] = [(g, list(g.users)) for g in self.groups or ()]
        rest = sorted(set(range(users)).difference(*(members for _, members in flows)))
        return [*flows, (self, rest)] if rest else flows

    def misfit(self, users: int) -> str | None:
        """What is wrong for this many users, as text that follows `traffic.`."""
        seen: set[int] = set()
        for index, group in enumerate(self.groups or ()):
            for user in group.users:
                if user >= users:
                    return (
                        f"groups[{index}].users holds {user}, but users go from 0 to {users - 1}."
                    )
                if user in seen:
                    return f"groups[{index}].users holds user {user} again. Name each user once."
                seen.add(user)
        return None
