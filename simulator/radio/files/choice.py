"""Which of a file's variables is the channel."""

import math
from difflib import get_close_matches

from simulator.errors import InputError
from simulator.radio.files.variable import COMPLEX, REAL, Variable, listing, quoted
from simulator.scenario.tables.channel_file import FileKeys


def choose(variables: dict[str, Variable], settings: FileKeys) -> tuple[Variable, ...]:
    """The channel's variable, or the two that hold its real and imaginary parts."""
    try:
        if settings.variable is None:
            return (_only_candidate(list(variables.values()), settings),)
        first = _named(variables, "variable", settings.variable)
        if settings.imag_variable is None:
            return (first,)
        return _pair(first, _named(variables, "imag_variable", settings.imag_variable))
    except InputError as error:
        raise InputError(f"{error} {listing(variables.values())}") from None


def _is_candidate(variable: Variable, alone: bool) -> bool:
    """Scalars, real vectors and coordinates are what is saved beside a channel."""
    if not variable.is_numeric or variable.coordinate or math.prod(variable.shape) == 1:
        return False
    if variable.content == COMPLEX or (alone and not variable.matlab and len(variable.shape) > 1):
        return True
    return sum(length > 1 for length in variable.shape) > 1


def _only_candidate(variables: list[Variable], settings: FileKeys) -> Variable:
    candidates = [each for each in variables if _is_candidate(each, len(variables) == 1)]
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise InputError(
            f'channel.path = "{settings.path}" holds no channel: that is an array of numbers with '
            "an axis for antennas and one for users. Check the path, or save such an array."
        )
    likely = max(candidates, key=lambda each: (each.content == COMPLEX, math.prod(each.shape)))
    cure = f"Name one, as in variable = {quoted(likely.name)}."
    if likely.content == REAL and sum(each.shape == likely.shape for each in candidates) > 1:
        cure = (
            'Write variable = "NAME". If two of them are a real and an imaginary part, name the '
            'real part there and add imag_variable = "NAME".'
        )
    raise InputError(
        f"channel.variable is missing, and {len(candidates)} arrays could be the channel. {cure}"
    )


def _named(variables: dict[str, Variable], key: str, name: str) -> Variable:
    where = f"channel.{key} = {quoted(name)}"
    path = name.removeprefix("/")
    spellings = [each for each in (name, path, path.replace("/", ".")) if each in variables]
    if not spellings:
        usable = {each.name.lower(): each.name for each in variables.values() if each.is_numeric}
        close = get_close_matches(name.lower(), usable, n=1)
        cure = f"Did you mean {quoted(usable[close[0]])}?" if close else "Name one that it has."
        raise InputError(f"{where}, but the file has no such array. {cure}")
    variable = variables[spellings[0]]
    if not variable.is_numeric:
        raise InputError(f"{where} holds no numbers. Save the channel as a plain, full array.")
    return variable


def _pair(real: Variable, imag: Variable) -> tuple[Variable, Variable]:
    where = f"channel.imag_variable = {quoted(imag.name)}"
    if real.name == imag.name:
        raise InputError(f"{where} is also channel.variable. Name the imaginary part.")
    for part in (real, imag):
        if part.content == COMPLEX:
            raise InputError(
                f"{where}, but {quoted(part.name)} is complex already. Remove the key."
            )
    if real.shape != imag.shape or real.dimensions != imag.dimensions:
        raise InputError(
            f"{where} has other axes than {quoted(real.name)}. Name two parts of the same array."
        )
    return real, imag
