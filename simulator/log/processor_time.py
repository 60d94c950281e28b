"""Each scheme's processor time, as two attributes of its group that are changed in place."""

import struct
from typing import BinaryIO

import h5py
import numpy as np

MEAN, COUNT = "cpu_ms_per_slot", "timed_slots"
_CONTINUATION, _ATTRIBUTE = 0x10, 0x0C


def make_room(group: h5py.Group) -> None:
    group.attrs[MEAN] = np.array(np.nan, "<f8")
    group.attrs[COUNT] = np.array(0, "<i8")


def copy_time(old: h5py.Group, new: h5py.Group) -> None:
    for name in old.attrs.keys() & {MEAN, COUNT}:
        new.attrs.modify(name, old.attrs[name])


class ProcessorTime:
    """The mean over all slots that have been timed, those of an earlier start included."""

    def __init__(self, group: h5py.Group, raw: BinaryIO) -> None:
        self.slots = int(group.attrs.get(COUNT, 0))
        self._ms = self.slots * float(np.nan_to_num(group.attrs.get(MEAN, 0.0)))
        self._offsets = _attribute_offsets(raw, h5py.h5o.get_info(group.id).addr)

    def add(self, seconds: float, slots: int) -> list[tuple[int, bytes]]:
        """Returns the bytes to write, and their places in the file."""
        self._ms += 1000 * seconds
        self.slots += slots
        values = {
            MEAN: struct.pack("<d", self._ms / self.slots),
            COUNT: struct.pack("<q", self.slots),
        }
        return [(self._offsets[k], data) for k, data in values.items() if k in self._offsets]


def _attribute_offsets(raw: BinaryIO, header: int) -> dict[str, int]:
    """Where each attribute's value lies, from the messages of a version 1 object header."""
    raw.seek(header)
    version, size = struct.unpack("<B7xI", raw.read(12))
    pieces = [(header + 16, size)] if version == 1 else []
    offsets = {}
    for at, size in pieces:
        stop = at + size
        while at < stop:
            raw.seek(at)
            kind, length = struct.unpack("<HH4x", raw.read(8))
            body = raw.read(length)
            if kind == _CONTINUATION:
                pieces.append(struct.unpack_from("<QQ", body))
            elif kind == _ATTRIBUTE and body[0] == 1:
                sizes = struct.unpack_from("<3H", body, 2)  # of the name, the type and the shape
                name = body[8 : 7 + sizes[0]].decode()
                offsets[name] = at + 16 + sum(-(-each // 8) * 8 for each in sizes)
            at += 8 + length
    return offsets
