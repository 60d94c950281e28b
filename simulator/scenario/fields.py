"""The kinds of value that a scenario holds, and the base class of its tables."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Any, ClassVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)
from pydantic_core import PydanticCustomError

#: The keys that people call by the paper's symbols.
_SYMBOLS = {
    "M": "base_station.antennas",
    "K": "users.count",
    "L": "schemes.*.select",
    "P": "base_station.power",
    "SNR": "users.snr_db",
}


def problem(key: str, text: str, *, unused: bool = False) -> PydanticCustomError:
    """An error that reads `<table>.<key><text>`, for validators to raise."""
    return PydanticCustomError("problem", "{text}", {"key": key, "text": text, "unused": unused})


def nearest(word: str, known: Iterable[str]) -> str:
    """The cure for a misspelt word."""
    known = list(known)
    close = get_close_matches(word.lower(), known, n=1) or [k for k in known if word.lower() in k]
    return f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(known)}."


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _not_tiny(value: float) -> float:
    if 0 < value < 1e-30:
        raise problem("", f" = {value:g}. It must be at least 1e-30.")
    return value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _one_or_list(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<one>"


def built_in_or_own(value: Any) -> str:
    return "<own>" if isinstance(value, str) and ":" in value else "<built in>"


def absent_if(default: Any) -> AfterValidator:
    """Writing the default is the same as leaving the key out, so that older logs still match."""
    return AfterValidator(lambda value: None if value == default else value)


AnyCase = BeforeValidator(_lower)
#: For `Annotated[Annotated[Literal[...], AnyCase, BuiltInName] | OwnName, EitherName]`.
BuiltInName, EitherName = Tag("<built in>"), Discriminator(built_in_or_own)
OwnName = Annotated[str, Field(pattern=":"), Tag("<own>")]
Whole = Annotated[int, Field(strict=True, ge=0, lt=2**63), BeforeValidator(_whole)]
Count = Annotated[int, Field(strict=True, ge=1, lt=2**63), BeforeValidator(_whole)]
Flag = Annotated[bool, Field(strict=True)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
# The bounds keep squares and products of settings within double precision.
Positive = Annotated[Number, Field(gt=0, le=1e30), AfterValidator(_not_tiny)]
NonNegative = Annotated[Number, Field(ge=0, le=1e30)]
ZeroOrPositive = Annotated[NonNegative, AfterValidator(_not_tiny)]
Degrees = Annotated[NonNegative, Field(le=180)]
Decibels = Annotated[Number, Field(ge=-300, le=300)]

# One number for all users, or a list with one for each.
EachPositive = Annotated[
    Annotated[Positive, Tag("<one>")] | Annotated[tuple[Positive, ...], Tag("<list>")],
    Discriminator(_one_or_list),
]
EachNonNegative = Annotated[
    Annotated[NonNegative, Tag("<one>")] | Annotated[tuple[NonNegative, ...], Tag("<list>")],
    Discriminator(_one_or_list),
]
EachDecibels = Annotated[
    Annotated[Decibels, Tag("<one>")] | Annotated[tuple[Decibels, ...], Tag("<list>")],
    Discriminator(_one_or_list),
]


class Table(BaseModel):
    """A table of the scenario file. The docstring under each key is its manual."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        use_attribute_docstrings=True,
        defer_build=True,
        ser_json_inf_nan="constants",
    )

    #: Pairs of keys that say the same thing in two ways.
    either: ClassVar[tuple[tuple[str, str], ...]] = ()
    #: Keys whose list has one entry per user.
    per_user: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if cls.model_config["extra"] == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise problem(str(key), f" is not a known key. {cls.cure_for(str(key))}")
        for first, second in cls.either:
            if data.get(first) is not None and data.get(second) is not None:
                raise problem(first, f" and {second} are both given. Keep one of them.")
        return data

    @classmethod
    def cure_for(cls, key: str) -> str:
        """What to write in place of an unknown key."""
        if get_close_matches(key.lower(), ["extends"], cutoff=0.8):
            return 'Write extends = "NAME" at the top of the file, before any table.'
        if key.upper() in _SYMBOLS:
            return f"Did you mean {_SYMBOLS[key.upper()]}?"
        return nearest(key, cls.model_fields)

    def refuse_options(self, key: str, options: str) -> None:
        if ":" not in (getattr(self, key) or ""):
            self.refuse_unused([options], f'unless {key} names your own class, as "module:Name"')

    def refuse_unused(self, keys: Iterable[str], reason: str) -> None:
        """A key that would be ignored is an error: its author expects it to matter."""
        for key in keys:
            if getattr(self, key) is not None:
                raise problem(key, f" has no effect {reason}. Remove it.", unused=True)
