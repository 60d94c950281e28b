"""A user's own channel model, which sees each antenna of a terminal as one more column."""

from dataclasses import replace
from typing import Any

import numpy as np

from simulator.arrays import Complex, checked, frozen
from simulator.radio.channels.base import ChannelModel, Links
from simulator.radio.geometry.antennas import TerminalArray

_PER_TERMINAL = "gain", "azimuth", "elevation", "line_of_sight", "approach", "users", "doppler_hz"


def as_columns(links: Links) -> Links:
    """Links of single antennas: antenna n of terminal k is column k·N + n."""
    antennas = links._terminal_array.size
    if antennas == 1:
        return links
    given = {name: getattr(links, name) for name in _PER_TERMINAL}
    repeated: dict[str, Any] = {
        name: frozen(values.repeat(antennas))
        for name, values in given.items()
        if values is not None
    }
    return replace(links, **repeated, _terminal_array=TerminalArray())


class OwnModel(ChannelModel):
    """Checks what the model returns, and gives it the shape that a built-in model's has."""

    def __init__(self, model: ChannelModel) -> None:
        self.model = model

    def prepare(self, links: Links) -> None:
        self._columns = as_columns(links)
        self.model.prepare(self._columns)

    def draw(self, links: Links, interval: int) -> Complex:
        H = self.model.draw(self._columns, interval)
        matrix = (links.antennas, self._columns.gain.size)
        instants = links._instants_s.size
        subbands = links.subband_hz.size
        shapes = [matrix, (instants, *matrix), (instants, subbands, *matrix)]
        H = checked("the channel model's draw", H, shapes[min(max(np.ndim(H), 2), 4) - 2], complex)
        H = H.reshape(len(H) if H.ndim > 2 else 1, -1, *matrix)
        H = H.repeat(subbands // H.shape[1], axis=1)
        by_antenna = np.moveaxis(H.reshape(*H.shape[:3], links.gain.size, -1), -1, 2)
        return np.ascontiguousarray(by_antenna).reshape(len(H), -1, *by_antenna.shape[3:])

    def covariance(self, links: Links) -> Complex | None:
        matrices = self.model.covariance(self._columns)
        if matrices is None:
            return None
        shape = (self._columns.gain.size, links.antennas, links.antennas)
        if np.shape(matrices) != shape:
            raise ValueError(f"covariance returned shape {np.shape(matrices)}. It must be {shape}.")
        return np.asarray(matrices, complex).reshape(links.gain.size, -1, *shape[1:]).mean(axis=1)
