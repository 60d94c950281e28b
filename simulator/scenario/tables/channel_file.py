"""The keys of `[channel]` that describe a file."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from simulator.scenario.fields import AnyCase, Count, Flag, Table, absent_if, nearest, problem

#: In the order that a channel has them once it is read.
AXES = ("drop", "interval", "slot", "subband", "user_antenna", "cell", "antenna", "user", "path")
#: Several stored axes may have one of these names, and then merge.
MERGING_AXES = ("antenna", "user_antenna")
#: Those of one cell with a flat band.
PLAIN_AXES = ("drop", "interval", "antenna", "user")
REAL_IMAG = "real_imag"
#: The path of a channel that Python gives as an array.
IN_MEMORY = "<array>"

_RANGE = re.compile(
    r"\s*([0-9]{1,18})\s*(?:[-–]\s*([0-9]{1,18})\s*(?::\s*([1-9][0-9]{0,17})\s*)?)?"
)


def _axis(value: Any) -> str | int:
    """An unknown word passes here: it is refused once the file is open, with what that holds."""
    if isinstance(value, str):
        return value.strip().lower()
    if isinstance(value, bool) or not isinstance(value, int) or value < 0:
        raise problem("", f" = {value!r} must be one of {', '.join(AXES)}, or an index from 0.")
    return value


def picked_ranges(choice: Any) -> list[range]:
    """The entries that one value of `pick` names, in its order."""
    ranges = []
    for part in ",".join(map(str, choice if isinstance(choice, list) else [choice])).split(","):
        found = _RANGE.fullmatch(part)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise problem(
                "",
                f' has "{part.strip()[:40]}". Write indices from 0, as in [0, 2, 4], a rising '
                'range that includes its end, as in "0-63", or one with a step, as in "0-62:2".',
            )
        ranges.append(range(int(found[1]), int(found[2] or found[1]) + 1, int(found[3] or 1)))
    return ranges


def _choice(value: Any) -> Any:
    value = list(value) if isinstance(value, tuple) else value
    picked_ranges(value)
    return value


Axes = tuple[Annotated[Any, PlainValidator(_axis, json_schema_input_type=str | int)], ...]
Choice = Annotated[Any, PlainValidator(_choice, json_schema_input_type=str | int | list[str | int])]


class FileKeys(Table):
    """Where a channel file is, and how to read it."""

    path: str | None = None
    """The channel file, relative to the scenario file: .mat, .npy, .npz, HDF5, netCDF or a text
    matrix. Each `*` stacks the files that match along a new first axis, as in `"ue_*.npy"`."""
    variable: str | None = None
    """The channel's name in the file; needed only where it holds several candidates. Inside a
    group or a struct: `"site/H"` or `"site.H"`. A `*` stacks, as in `"user{*}.channel"`."""
    imag_variable: str | None = None
    """The imaginary part's name, where `variable` holds only the real part."""
    axes: Axes | None = None
    """One entry per axis, in the order that the writing program shows them: `"drop"`,
    `"interval"`, `"slot"`, `"subband"`, `"cell"`, `"antenna"`, `"user"`, `"user_antenna"`,
    `"path"`, `"real_imag"` for an axis that holds the real and then the imaginary part, or an index
    from 0 that picks one entry. Several `"antenna"` axes merge, the last running fastest, and so do
    several `"user_antenna"` axes."""
    delay_variable: str | None = None
    """The name of the paths' delays, in seconds. Without it, the paths are summed as they are."""
    delay_axes: Axes | None = None
    """The axes of the delays. Default: `axes`, if the two arrays have one shape."""
    passband: Annotated[Flag | None, absent_if(False)] = None
    """Whether the paths' coefficients lack the carrier's phase, as Sionna RT's `paths.a` do. It is
    then added from their delays and `carrier.frequency_ghz`. Default false."""
    pick: dict[str, Choice] | None = None
    """A part of any named axis, counted from 0, as in `{ user = "0-63", antenna = [0, 2, 4] }`. A
    range includes its end, and `"0-62:2"` has a step."""
    missing: Annotated[Literal["refuse", "zero"], AnyCase] | None = None
    """What becomes of NaN and fill values. `zero` counts them as no channel, with a warning.
    Default `refuse`."""
    cells: Count | None = None
    """The number of base stations along a `"cell"` axis. Default: the file's size."""

    def has_axis(self, name: str) -> bool:
        return name in (self.axes or ())

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        if self.imag_variable is not None:
            if self.variable is None:
                raise problem("variable", " is missing. Name the real part beside imag_variable.")
            if self.has_axis(REAL_IMAG):
                raise problem(
                    "imag_variable",
                    f' and "{REAL_IMAG}" in axes both give the imaginary part. Keep one of them.',
                )
        if self.delay_variable is None:
            self.refuse_unused(["delay_axes", "passband"], "without channel.delay_variable")
        if not self.has_axis("cell"):
            self.refuse_unused(["cells"], 'without a "cell" in channel.axes')
        for name in self.pick or ():
            if name not in AXES:
                raise problem(f"pick.{name}", f" names no axis. {nearest(name, AXES)}")
        return self
