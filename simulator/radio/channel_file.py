"""Channels from a user's own file."""

from pathlib import Path

import numpy as np

from simulator.arrays import Complex
from simulator.errors import InputError
from simulator.scenario.channel_file import AXES
from simulator.scenario.radio import Channel


class ChannelFile:
    """The channel that `[channel]` points to, with its axes as drop, interval, antenna, user."""

    def __init__(self, settings: Channel) -> None:
        assert settings.path is not None
        name, array = _choose(_variables(Path(settings.path)), settings)
        self._array = _arrange(name, array, settings)
        self.sizes = dict(zip(AXES, self._array.shape, strict=True))

    def read(self, drop: int, start: int, stop: int) -> Complex:
        """Some intervals of a drop, as (interval, antenna, user)."""
        return np.ascontiguousarray(self._array[drop, start:stop], dtype=complex)

    def check_finite(self) -> None:
        if not np.isfinite(self._array).all():
            place = np.argwhere(~np.isfinite(self._array))[0]
            where = ", ".join(f"{axis} {index}" for axis, index in zip(AXES, place, strict=True))
            raise InputError(f"the channel file holds NaN or infinity at {where}. Mend the file.")


def _variables(path: Path) -> dict[str, np.ndarray]:
    if not path.is_file():
        raise InputError(f'channel.path = "{path}", but there is no such file. Check the path.')
    try:
        if path.suffix.lower() == ".npy":
            return {path.stem: np.load(path, mmap_mode="r", allow_pickle=False)}
        from scipy.io import loadmat

        return {key: value for key, value in loadmat(path).items() if not key.startswith("__")}
    except Exception as error:
        raise InputError(
            f'channel.path = "{path}" cannot be read: {error}. Save it as .npy or .mat.'
        ) from None


def _choose(variables: dict[str, np.ndarray], settings: Channel) -> tuple[str, np.ndarray]:
    candidates = {k: v for k, v in variables.items() if v.dtype.kind in "iufc" and v.size > 1}
    if settings.variable in candidates:
        return settings.variable, candidates[settings.variable]
    if settings.variable is None and len(candidates) == 1:
        return next(iter(candidates.items()))
    held = ", ".join(f"{name} {array.shape}" for name, array in variables.items())
    raise InputError(f"channel.variable must name a numeric array. The file holds: {held}.")


def _arrange(name: str, array: np.ndarray, settings: Channel) -> np.ndarray:
    axes = settings.axes or ()
    named = [axis for axis in axes if isinstance(axis, str)]
    if (
        len(axes) != array.ndim
        or len(set(named)) != len(named)
        or not {"antenna", "user"} <= set(named)
        or any(isinstance(a, int) and a >= n for a, n in zip(axes, array.shape, strict=True))
    ):
        raise InputError(
            f"channel.axes must describe each axis of {name} {array.shape} once, "
            'as in axes = ["interval", "user", "antenna"].'
        )
    array = array[tuple(slice(None) if isinstance(axis, str) else axis for axis in axes)]
    absent = [axis for axis in AXES if axis not in named]
    array = array.reshape(array.shape + (1,) * len(absent))
    return array.transpose([(named + absent).index(axis) for axis in AXES])
