"""The keys of `[channel]` that describe a file."""

from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from simulator.scenario.fields import Table, problem

AXES = ("drop", "interval", "antenna", "user")
REAL_IMAG = "real_imag"
#: The path of a channel that Python gives as an array.
IN_MEMORY = "<array>"


def _axis(value: Any) -> str | int:
    """An unknown word passes here: it is refused once the file is open, with what that holds."""
    if isinstance(value, str):
        return value.strip().lower()
    if isinstance(value, bool) or not isinstance(value, int) or value < 0:
        raise problem("", f" = {value!r} must be one of {', '.join(AXES)}, or an index from 0.")
    return value


class FileKeys(Table):
    """Where a channel file is, and how to read it."""

    path: str | None = None
    """The channel file, relative to the scenario file: .mat, .npy, .npz, HDF5 or netCDF."""
    variable: str | None = None
    """The channel's name in the file; needed only where it holds several candidates. Inside a
    group or a struct: `"site/H"` or `"site.H"`."""
    imag_variable: str | None = None
    """The imaginary part's name, where `variable` holds only the real part."""
    axes: (
        tuple[Annotated[Any, PlainValidator(_axis, json_schema_input_type=str | int)], ...] | None
    ) = None
    """One entry per axis, in the order that the writing program shows them: `"drop"`,
    `"interval"`, `"antenna"`, `"user"`, `"real_imag"` for an axis that holds the real and then
    the imaginary part, or an index from 0 that picks one entry."""

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        if self.imag_variable is not None:
            if self.variable is None:
                raise problem("variable", " is missing. Name the real part beside imag_variable.")
            if REAL_IMAG in (self.axes or ()):
                raise problem(
                    "imag_variable",
                    f' and "{REAL_IMAG}" in axes both give the imaginary part. Keep one of them.',
                )
        return self
