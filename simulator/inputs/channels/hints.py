"""Lines to write for a variable's axes. None of them leaves an axis out without saying so."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from simulator.inputs.channels.patterns import families
from simulator.inputs.channels.stack import Stack, uneven_axes
from simulator.inputs.channels.variable import COMPLEX, REAL, Variable, quoted
from simulator.inputs.labelled import role_of
from simulator.scenario.tables.channel_file import AXES, MERGING_AXES, REAL_IMAG

_OWN = "user_antenna"
_MOST_OWN = 8  # of a user's antennas, where only the shape suggests them
_SIONNA = ("drop", "user", _OWN, "cell", "antenna")
_SIONNA_UPLINK = ("drop", "cell", "antenna", "user", _OWN)
#: For an unknown layout: the first of these that are needed, in the order of `AXES`.
_USUAL = ("user", "antenna", "interval", "subband", "drop", "cell")


class _Layout(NamedTuple):
    source: str
    roles: Sequence[str]
    delays: Variable | None = None
    delay_roles: Sequence[str] = ()
    passband: bool = False
    is_vague: bool = False  # many other arrays have such a shape


def named(noun: str, count: int) -> str:
    noun = noun.replace("subband", "sub-band").replace("_", " ")
    return f"{count} {noun}{'s' * (count != 1)}"


def _stack_roles(variable: Variable) -> list[str | None]:
    """What the word before each * suggests."""
    first, patterns = variable, dict[str, None]()
    while isinstance(variable, Stack):
        patterns[variable.name], variable = None, variable.members[0]
    words = re.findall(r"([a-z]*)[^a-z*]*\*+", " ".join(patterns).lower()) if patterns else []
    return [role_of(word) for word in words][: len(first.shape) - len(variable.shape)]


def _is_delay(variable: Variable) -> bool:
    return bool(re.search("tau|delay|toa", variable.name.lower()))


def _fits_deepmimo(variable: Variable) -> bool:
    shape = variable.shape
    if len(shape) != 4 or variable.content != COMPLEX:
        return False
    return shape[1] <= min(shape[2], _MOST_OWN) and _stack_roles(variable) in ([], ["user"])


def _known(variable: Variable, held: Sequence[Variable]) -> Iterator[_Layout]:
    """The layouts of well-known programs that this variable fits."""
    shape, stacked = variable.shape, _stack_roles(variable)
    piece = next(variable.pieces())
    reals = [each for each in held if each.content == REAL]
    reals.sort(key=lambda each: not _is_delay(each))
    front = ["cell", "user"][-len(stacked) :] if 0 < len(stacked) <= 2 else []
    if piece.name.lower().endswith("coeff") and len(front) == len(stacked):
        front = front[::-1] if re.search(r"\*,\*", variable.name) else front
        roles = [*front, _OWN if front else "user", "antenna", "path", "interval"][: len(shape)]
        wanted = re.sub("coeff$", "delay", piece.name)
        delays = next((d for d in reals if next(d.pieces()).name == wanted), None)
        own = delays.shape[len(stacked) :] if delays else ()
        link = shape[len(stacked) :]
        common = [*front, "path", "interval"]
        if len(own) == 2 and own[0] == 1 and len(link) == 3:  # a row of one snapshot's
            common = [*front, "", "path"]
        if "path" in roles:
            yield _Layout("QuaDRiGa's layout", roles, delays, roles if own == link else common)
    elif front and len(piece.shape) in (2, 3) and piece.name.endswith(".channel"):
        yield _Layout("DeepMIMO's layout", [*front, _OWN, "antenna", "subband"][: len(shape)])
    elif _fits_deepmimo(variable):
        per_path = (shape[0], shape[3]) if not stacked else None
        delays = next((d for d in reals if d.shape == per_path and _is_delay(d)), None)
        roles = ["user", _OWN, "antenna", "path" if delays else "subband"]
        is_vague = shape[1] > 1 and delays is None
        yield _Layout("DeepMIMO's layout", roles, delays, ["user", "path"], is_vague=is_vague)
    elif not stacked:
        yield from _sionna(variable, reals)


def _sionna(variable: Variable, reals: Sequence[Variable]) -> Iterator[_Layout]:
    """Sionna RT has no axis of drops, and may hold the two parts along a first axis."""
    parts = [REAL_IMAG] * (variable.content == REAL and variable.shape[:1] == (2,))
    shape = variable.shape[len(parts) :]
    if not (parts or variable.content == COMPLEX) or not 5 <= len(shape) <= 7 - len(parts):
        return
    is_raw = len(shape) == 5  # as `paths.a`, which has no time and lacks the carrier's phase
    last = ["path"] if is_raw else ["path", "interval"]
    count = len(shape) - len(last)
    ends = list(_SIONNA if shape[count - 1] >= shape[count - 3] else _SIONNA_UPLINK)[-count:]
    roles = [*ends, *last]
    short = [role for role in ends if role not in (_OWN, "antenna")]
    for delays, kept in product(reals, ([*short, "path"], [*ends, "path"])):
        is_other = delays.name != variable.name and (_is_delay(delays) or not is_raw)
        if is_other and delays.shape == tuple(shape[roles.index(role)] for role in kept):
            source = "Sionna RT's paths.a" if is_raw else "Sionna's impulse response"
            yield _Layout(source, parts + roles, delays, kept, passband=is_raw)
            return
    if not (is_raw or parts):
        yield _Layout("Sionna's frequency response", [*ends, "interval", "subband"])
        yield _Layout("Sionna's impulse response without its delays", roles)


def _by_names(variable: Variable) -> _Layout | None:
    roles = [role_of(name) for name in variable.dimensions]
    stacked = _stack_roles(variable)
    roles[: len(stacked)] = stacked[: len(roles)]
    roles = [role if role in MERGING_AXES or roles.count(role) == 1 else None for role in roles]
    if "antenna" not in roles or "user" not in roles:
        return None
    spare = [role for role in _USUAL if role not in roles]
    for place, length in enumerate(variable.shape):
        if roles[place] is None and length > 1:
            parts = length == 2 and variable.content == REAL and REAL_IMAG not in roles
            if not (parts or spare):
                return None
            roles[place] = REAL_IMAG if parts else spare.pop(0)
    return _Layout("the file's names", [role or "" for role in roles])


def _guesses(variable: Variable) -> Iterator[list[str]]:
    """Orders that give every long axis a name."""
    shape, stacked = variable.shape, _stack_roles(variable)
    roles = [role if role in _USUAL and stacked.count(role) == 1 else "" for role in stacked]
    roles += [""] * (len(shape) - len(roles))
    for place in uneven_axes(variable):
        roles[place] = "path"
    free = [place for place, role in enumerate(roles) if not role]
    pairs = [place for place in free if shape[place] == 2 and place >= len(stacked)]
    if variable.content == REAL and len(shape) > 2 and pairs:
        place = pairs[-1] if pairs[-1] == len(shape) - 1 else pairs[0]
        roles[place] = REAL_IMAG
        free.remove(place)
    spare = [role for role in _USUAL if role not in roles]
    for place in [place for place in free if shape[place] == 1]:
        if len(free) > 4 - len(stacked):
            free.remove(place)
    if len(free) > len(spare):
        return
    usual = sorted(spare[: len(free)], key=AXES.index)
    swapped = [{"user": "antenna", "antenna": "user"}.get(role, role) for role in usual]
    for order in (swapped, usual) if {"user", "antenna"} <= set(usual) else (usual,):
        given = dict(zip(free, order, strict=True))
        yield [given.get(place, role) for place, role in enumerate(roles)]


def _line(layout: _Layout, shape: tuple[int, ...]) -> str:
    lengths = dict(zip(layout.roles, shape, strict=True))
    long = {role for role, length in zip(layout.roles, shape, strict=True) if length > 1}
    idle = {"", _OWN, "cell"} - (long - {""})

    def written(roles: Sequence[str]) -> str:
        return json.dumps([0 if role in idle else role for role in roles])

    sizes = [
        named(role, math.prod(n for r, n in zip(layout.roles, shape, strict=True) if r == role))
        for role in lengths
        if role in AXES and role not in idle
    ]
    text = f"axes = {written(layout.roles)} for {', '.join(sizes)}"
    if layout.delays is not None:
        text += f", with delay_variable = {quoted(layout.delays.name)}"
        text += f" and delay_axes = {written(layout.delay_roles)}"
    elif "path" in layout.roles:
        text += " (for a band, name the paths' delays in delay_variable)"
    if layout.passband:
        text += ", and passband = true, with the scene's carrier in carrier.frequency_ghz"
    return text


def _siblings(variable: Variable, held: Sequence[Variable]) -> str | None:
    """For one piece of many."""
    for each in held:
        names = [piece.name for piece in each.pieces()]
        if len(names) > 1 and variable.name in names:
            return (
                f"It is one of {len(names)} like arrays. To run them all, write variable = "
                f"{quoted(each.name)}. {axes_advice(each, held)}"
            )
    return None


def like_files(path: Path) -> tuple[str, int]:
    """A pattern for this file and those that differ from it only in a number, and their count."""
    try:
        groups = families(each.name for each in path.parent.iterdir())
    except OSError:
        groups = {}
    return next(((p, len(g)) for p, g in groups.items() if path.name in g), (path.name, 1))


def axes_advice(variable: Variable, held: Sequence[Variable], whole: bool = False) -> str:
    """`whole` says that another variable has the imaginary part."""
    shape = variable.shape
    if advice := _siblings(variable, held):
        return advice
    variable = replace(variable, content=COMPLEX) if whole else variable
    pattern, count = like_files(variable.path)
    files = ""
    if count > 1 and all(piece.path == variable.path for piece in variable.pieces()):
        files = f"If the {count} files {quoted(pattern)} are its pieces, write that in path first. "
    if len(shape) < 2:
        return f"{files}A channel needs an axis for antennas and one for users, even of length 1."
    rule = (
        f"{files}Give one entry per axis of {shape}, in that order: "
        f'{", ".join(map(quoted, AXES))}, "{REAL_IMAG}", or an index from 0 that picks one entry.'
    )
    if layout := _by_names(variable):
        return f"{rule} Going by the file's names, write {_line(layout, shape)}."
    uneven = uneven_axes(variable)
    fitting = [k for k in _known(variable, held) if all(k.roles[at] == "path" for at in uneven)]
    known = [f"If this is {k.source}, write {_line(k, shape)}." for k in fitting]
    if all(k.is_vague for k in fitting):
        lines = ", or ".join(_line(_Layout("", roles), shape) for roles in _guesses(variable))
        if lines:
            known.insert(0, f"Only you know which is which: write {lines}, or another order.")
    return " ".join([rule, *known])
