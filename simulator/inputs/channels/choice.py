"""Which of a file's variables are the channel and its delays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from simulator.errors import InputError
from simulator.inputs.channels.formats.detect import variables_in
from simulator.inputs.channels.hints import axes_advice
from simulator.inputs.channels.patterns import Stars, families, matches
from simulator.inputs.channels.stack import stack
from simulator.inputs.channels.variable import COMPLEX, Variable, listing, quoted
from simulator.scenario.tables.channel_file import FileKeys

Variables = Mapping[str, Variable]


@dataclass(frozen=True)
class Chosen:
    parts: tuple[Variable, ...]  # the channel, or its real and imaginary part
    delays: Variable | None
    held: tuple[Variable, ...]  # all that the first file holds, with like pieces as one

    def others(self) -> list[Variable]:
        """What could be a channel too, and is not read in full."""
        used = [*self.parts, *filter(None, [self.delays])]
        names = {piece.name for each in used for piece in each.pieces()}
        return [
            each
            for each in self.held
            if any(_is_candidate(p, False) and p.name not in names for p in each.pieces())
        ]


def choose(files: Mapping[Stars, Path], settings: FileKeys) -> Chosen:
    if not files:
        raise InputError(f'channel.path = "{settings.path}" matches no file. Check the path.')
    found: dict[Stars, list[Variable]] = {}
    held: tuple[Variable, ...] = ()
    for stars, path in sorted(files.items()):
        variables = variables_in(path)
        held = held or _grouped(variables)
        try:
            found[stars] = _choose_in(variables, settings)
        except InputError as error:
            where = f"in {path}: " if stars else ""
            raise InputError(f"{where}{error} {listing(_grouped(variables))}") from None
    count = len(next(iter(found.values())))
    pattern = str(settings.path)
    stacks = [stack(pattern, {s: each[n] for s, each in found.items()}) for n in range(count)]
    delays = stacks.pop() if settings.delay_variable is not None else None
    return Chosen(tuple(stacks), delays, held)


def _choose_in(variables: Variables, settings: FileKeys) -> list[Variable]:
    delays = []
    is_piece = "*" in str(settings.path)  # and so empty for a user without a path
    if settings.delay_variable is not None:
        delays = [_named(variables, "delay_variable", settings.delay_variable, is_piece)]
        if delays[0].content == COMPLEX:
            raise InputError("channel.delay_variable is complex. Name the delays, in seconds.")
    if settings.variable is None:
        taken = {piece.name for each in delays for piece in each.pieces()}
        rest = {name: each for name, each in variables.items() if name not in taken}
        if is_piece and [each.is_empty for each in rest.values()] == [True]:
            return [*rest.values(), *delays]
        return [_only_candidate(rest, settings), *delays]
    parts = [_named(variables, "variable", settings.variable, is_piece)]
    if settings.imag_variable is not None:
        parts.append(_named(variables, "imag_variable", settings.imag_variable, is_piece))
        _check_pair(*parts)
    return parts + delays


def _grouped(variables: Variables) -> tuple[Variable, ...]:
    """Variables that differ only in a number, and can be stacked, become one."""
    found = []
    for pattern, names in families(variables).items():
        try:
            found.append(_stacked(pattern, {name: variables[name] for name in names}))
        except InputError:
            found += [variables[name] for name in names]
    return tuple(found)


def _stacked(pattern: str, variables: Variables) -> Variable:
    found = matches(pattern, variables, "/{}(),")
    if not found:
        raise InputError(f"{quoted(pattern)} matches nothing.")
    return stack(pattern, {stars: variables[name] for stars, name in found.items()})


def _is_candidate(variable: Variable, alone: bool) -> bool:
    """Scalars, real vectors and coordinates are what is saved beside a channel."""
    if variable.coordinate or variable.linked:
        return False
    if not variable.is_numeric or math.prod(variable.shape) == 1:
        return False
    if variable.content == COMPLEX or (alone and not variable.matlab and len(variable.shape) > 1):
        return True
    return sum(length > 1 for length in variable.shape) > 1


def _only_candidate(variables: Variables, settings: FileKeys) -> Variable:
    alone = sum(not each.linked for each in variables.values()) == 1
    candidates = [each for each in variables.values() if _is_candidate(each, alone)]
    candidates = [each for each in candidates if not each.mask] or candidates
    direct = [each for each in candidates if not each.referenced]
    if len(direct) == 1 and (direct[0].content == COMPLEX or settings.axes is not None):
        return direct[0]
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise InputError(
            f'channel.path = "{settings.path}" holds no channel: that is a full array of numbers '
            "with an axis for antennas and one for users. Check the path, or save one."
        )
    raise InputError(
        f"channel.variable is missing, and {len(candidates)} arrays could be the channel. "
        + _cure(variables, candidates, settings)
    )


def _cure(variables: Variables, candidates: list[Variable], settings: FileKeys) -> str:
    groups = {
        pattern: [variables[name] for name in names]
        for pattern, names in families(each.name for each in candidates).items()
    }

    def promise(pattern: str) -> tuple[bool, int]:
        pieces = groups[pattern]
        return any(p.content == COMPLEX for p in pieces), sum(math.prod(p.shape) for p in pieces)

    pattern = max(groups, key=promise)
    likely = groups[pattern][0]
    twins = sum(each[0].shape == likely.shape for each in groups.values())
    if not promise(pattern)[0] and twins > 1:
        return (
            'Write variable = "NAME". If two of them are a real and an imaginary part, name the '
            'real part there and add imag_variable = "NAME".'
        )
    cure = f"Name one, as in variable = {quoted(pattern)}."
    if pattern not in variables:
        cure = f"To stack {len(groups[pattern])} of them, write variable = {quoted(pattern)}."
    held = _grouped(variables)
    whole = next((each for each in held if each.name == pattern), None)
    if whole is None or settings.axes is not None or "*" in str(settings.path):
        return cure
    return f"{cure} {axes_advice(whole, held)}"


def _named(variables: Variables, key: str, name: str, may_be_empty: bool) -> Variable:
    where = f"channel.{key} = {quoted(name)}"
    path = name.removeprefix("/")
    spellings = (name, path, path.replace("/", "."))
    aliases = {alias: each for each in variables.values() for alias in each.aliases}
    for spelling, known in ((s, k) for s in spellings for k in (variables, aliases)):
        if spelling in known:
            if not (known[spelling].is_numeric or (may_be_empty and known[spelling].is_empty)):
                raise InputError(
                    f"{where} holds no numbers that can be read. Save it as a plain, full array."
                )
            return known[spelling]
        if "*" in spelling and matches(spelling, known, "/{}(),"):
            return _stacked(spelling, known)
    usable = {each.name.lower(): each.name for each in _grouped(variables) if each.is_numeric}
    close = [each for each in usable if each.startswith((f"{name.lower()}{{", f"{name.lower()}("))]
    close = get_close_matches(name.lower(), usable, n=1) or close
    cure = f"Did you mean {quoted(usable[close[0]])}?" if close else "Name one that it has."
    raise InputError(f"{where}, but the file has no such array. {cure}")


def _check_pair(real: Variable, imag: Variable) -> None:
    where = f"channel.imag_variable = {quoted(imag.name)}"
    if real.name == imag.name:
        raise InputError(f"{where} is also channel.variable. Name the imaginary part.")
    for part in (real, imag):
        if part.content == COMPLEX:
            raise InputError(
                f"{where}, but {quoted(part.name)} is complex already. Remove the key."
            )
    shapes = [[piece.shape for piece in (part, *part.pieces())] for part in (real, imag)]
    if shapes[0] != shapes[1] or real.dimensions != imag.dimensions:
        raise InputError(
            f"{where} has other axes than {quoted(real.name)}. Name two parts of the same array."
        )
