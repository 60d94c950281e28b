"""A built-in scheme as a part of a user's own, or on the caller's own matrices."""

import warnings
from typing import Any

import numpy as np

from simulator.arrays import Precoder
from simulator.errors import InputError, ScenarioWarning
from simulator.scenario.fields import nearest
from simulator.scenario.reading.messages import validate
from simulator.scenario.tables.scheme import SchemeTable
from simulator.scenario.tables.schemes import TYPES, BuiltIn
from simulator.schemes.base import Scheme, shares_data
from simulator.schemes.registry import make_scheme
from simulator.schemes.selection import Selection
from simulator.schemes.slot import Slot

_FROM_THE_SLOT = {
    "select": "Change it with slot.replace(select=...)",
    "streams": "They arrive as the slot's columns",
    "fairness": "It arrives as slot.weights",
    "fairness_window_slots": "It arrives as slot.weights",
}


def built_in_table(kind: Any, keys: dict[str, Any]) -> SchemeTable:
    if (word := str(kind).strip().lower()) not in TYPES:
        raise InputError(f"type = {kind!r} is no built-in scheme. {nearest(word, TYPES)}")
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in keys.items()}
    return validate(BuiltIn, {"type": kind, **plain}).root


class Borrowed(Scheme):
    """It prepares itself whenever the estimate, `select` or the power is not that of the last
    slot, so the caller may change any of them between two decisions."""

    def __init__(self, kind: Any, keys: dict[str, Any]) -> None:
        for key in keys.keys() & _FROM_THE_SLOT.keys():
            raise InputError(
                f"{key} belongs in your scheme's table, not in built_in. {_FROM_THE_SLOT[key]}."
            )
        rule = keys.get("selection")
        if isinstance(rule, type):
            raise InputError(f"selection is a class. Give an instance: {rule.__name__}().")
        own = {"selection": rule} if isinstance(rule, Selection) else {}
        self._table = built_in_table(kind, keys | dict.fromkeys(own, "sus") | {"select": 1})
        if self._table.own_keys().get("coordination") == "joint" or shares_data(self._table):
            raise InputError(
                "this scheme decides all cells at once, and a Scheme decides one. "
                "Give it a table of its own in the scenario."
            )
        self._scheme = make_scheme(self._table, **own)
        self.beta = self._scheme.beta
        self.scaling = self._scheme.scaling
        self.memory = self._scheme.memory
        fair = self._table.model_copy(update={"fairness": "proportional"})
        self._weighs = fair.misfit(1, 1) is None
        self._prepared: tuple[Any, int, float] | None = None
        self._fitting: set[tuple[int, ...]] = set()

    def prepare(self, slot: Slot) -> None:
        self._prepared = None

    def precode(self, slot: Slot) -> Precoder:
        last = self._prepared
        if last is None or last[0] is not slot.estimate or last[1:] != (slot.select, slot.power):
            self._check_size(len(slot.estimate), slot.gain.size, slot.select)
            self._scheme.prepare(slot)
            self._prepared = slot.estimate, slot.select, slot.power
        if slot.fair and not self._weighs:
            self._weighs = True  # so that it is said once
            text = f'the built-in "{self._table.type}" ignores the weights, as it ranks no users.'
            cure = ' Give it selection = "sus".' * hasattr(self._table, "selection")
            warnings.warn(text + cure, ScenarioWarning, stacklevel=2)
        return self._scheme.precode(slot).copy()  # the caller may change it

    def _check_size(self, antennas: int, users: int, select: int) -> None:
        if (antennas, users, select) in self._fitting:
            return
        table = self._table.model_copy(update={"select": min(select, users)})
        if fault := table.misfit(antennas, users):
            raise InputError(fault)
        self._fitting.add((antennas, users, select))
