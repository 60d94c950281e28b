"""`precode` and `evaluate`: the schemes and the link on the caller's own matrices."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Number
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Real, inverse_or_zero
from simulator.errors import InputError, ScenarioWarning
from simulator.inputs.labelled import arranged, stack_names
from simulator.link.reception import (
    METRICS,
    OWN_INTERFERENCE,
    STREAMS,
    Receivers,
    receive,
    whole_band,
)
from simulator.precoding.beams import Beams
from simulator.radio.geometry.link_table import LinkTable, SlotChannel
from simulator.radio.streams import Streams
from simulator.radio.training.candidates import strongest_directions
from simulator.schemes.base import shares_data
from simulator.schemes.built_in import built_in_table
from simulator.schemes.registry import make_scheme
from simulator.schemes.slot import Slot

_MATRIX = ("antenna", "user")
_BY_ANTENNA = (*_MATRIX, "user_antenna")
_BY_STREAM = (*_MATRIX, "stream")
Seed = ArrayLike | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator | None


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the users receive. Each array has the users on its last axis."""

    selected: np.ndarray
    """Whether the user's column of V is not zero."""
    power: Real
    """‖v_k‖²."""
    sinr: Real
    """Linear, and 0 for a user who is not selected."""
    rate: Real
    """log2(1 + sinr) for each of its streams, in bit/s/Hz."""
    leakage: Real
    """The power that a user who is not selected receives from its own cell."""
    interference: Real
    """The power that each user receives from other cells."""
    delivered_bits: np.ndarray | None = None
    """With traffic: the bits decoded in this slot."""
    queue_bits: np.ndarray | None = None
    """With traffic: the bits still waiting after it."""
    streams: Real | None = None
    """How many streams the user gets, as a mean over the sub-bands that serve it."""


def outcome_of(metrics: Real, **more: Any) -> Outcome:
    """From (..., metric, user)."""
    rows = {
        name: metrics[..., row, :].copy() for row, name in enumerate(METRICS[:OWN_INTERFERENCE])
    }
    return Outcome(
        selected=rows["power"] != 0, streams=metrics[..., STREAMS, :].copy(), **rows, **more
    )


def precode(
    H: ArrayLike,
    type: str,
    *,
    select: int | None = None,
    power: float = 1.0,
    noise: ArrayLike = 0.1,
    gain: ArrayLike = 1.0,
    weights: ArrayLike = 1.0,
    eligible: ArrayLike = True,
    error_variance: ArrayLike = 0.0,
    seed: Seed = 0,
    streams: int | None = None,
    **keys: Any,
) -> Complex:
    """The precoder that a built-in scheme sends on the channel H, of shape (..., M, K).

    `keys` are the scenario keys of that `type`, and `select` defaults to all K users. `noise`,
    `gain`, `weights`, `eligible` and `error_variance` (of H, per antenna) are one value, or
    broadcast to (..., K). The matrices of a stack count as consecutive slots, each with a new
    estimate. User k receives h_kᵀx. A DataArray's axes go by their names, and the result has
    `antenna` and `user` last. `seed` is whatever `numpy.random.default_rng` takes.

    With `streams`, users have N antennas: H is (..., M, K, N), the result is (..., M, K, S), and
    `select` counts streams. A DataArray then also has a `user_antenna`.
    """
    axes = _MATRIX if streams is None else _BY_ANTENNA
    names = stack_names(axes, H)
    channel = _matrices("H", H, axes, names)
    if streams is None:
        channel = channel[..., None]
    antennas, users = channel.shape[-3:-1]
    most = _streams(streams, channel.shape[-1])
    table = built_in_table(type, {"select": users * most if select is None else select, **keys})
    if table.own_keys().get("coordination", "none") != "none" or shares_data(table):
        raise InputError("coordination needs a network, and H is one cell's. Use a Simulation.")
    if fault := table.misfit(antennas, users * most):
        fault = fault.replace("users.count", "K" if most == 1 else "K times streams")
        if most > 1:
            fault = fault.replace(" users", " streams").replace("each user", "each stream")
        raise InputError(fault.replace("base_station.antennas", "M"))
    shape = (*channel.shape[:-3], users)
    each: dict[str, np.ndarray] = {
        "noise": _numbers("noise", noise, shape, names, zero=False),
        "gain": _numbers("gain", gain, shape, names),
        "error_variance": _numbers("error_variance", error_variance, shape, names),
        "weights": _numbers("weights", weights, shape, names),
        "eligible": _numbers("eligible", eligible, shape, names),
    }
    if not np.isin(each["eligible"], (0, 1)).all():
        raise InputError("eligible must be a mask, with True or False for each user.")
    each["eligible"] = each["eligible"] * each["gain"] > 0
    if table.type == "low_leakage" or table.own_keys().get("scaling") == "relative":
        _warn_of_wrong_gains(channel, each["gain"])
    common = {
        "power": float(_numbers("power", power, (), [], zero=False)),
        "select": table.select,
        "fair": table.fairness != "none",
        "_streams": Streams(_fixed(seed), 0),
    }
    columns = channel
    if channel.shape[-1] > 1:
        columns = strongest_directions(channel.swapaxes(-3, -2), most)[0].swapaxes(-3, -2)
    scheme = make_scheme(table)
    V = np.empty(columns.shape, complex)
    for index, at in enumerate(np.ndindex(shape[:-1])):
        fields = {name: values[at].repeat(most) for name, values in each.items()}
        slot = Slot(columns[at].reshape(antennas, -1), index=index, **common, **fields)
        vars(slot).update(_candidates=most, _by_antenna=channel[at].reshape(antennas, -1))
        scheme.prepare(slot)
        V[at] = scheme.precode(slot).reshape(antennas, users, most)
    return V[..., 0] if streams is None else V


def _streams(given: Any, antennas: int) -> int:
    if given is None:
        return 1
    if (
        isinstance(given, bool)
        or not isinstance(given, Integral)
        or not 1 <= int(given) <= antennas
    ):
        raise InputError(
            f"streams = {given!r}, but H's last axis gives each user {antennas} antennas. Give a "
            f"whole number from 1 to {antennas}."
        )
    return int(given)


def evaluate(
    H: ArrayLike, V: ArrayLike, noise: ArrayLike = 0.1, *, receiver: str | None = None
) -> Outcome:
    """What the users of one cell receive from the precoder V on the channel H, both (..., M, K).

    With a `receiver`, "irc" or "mrc", H is (..., M, K, N) and V is (..., M, K, S). A DataArray then
    also has a `user_antenna` or a `stream`.
    """
    if receiver not in (None, "irc", "mrc"):
        raise InputError(f'receiver = {receiver!r}. It must be "irc" or "mrc".')
    axes = (_MATRIX, _MATRIX) if receiver is None else (_BY_ANTENNA, _BY_STREAM)
    names = [name for name in stack_names(_MATRIX, H, V) if name not in (*axes[0], *axes[1])]
    channel = _matrices("H", H, axes[0], names)
    precoder = _matrices("V", V, axes[1], names)
    shapes = f"H has shape {channel.shape}, but V has {precoder.shape}."
    if receiver is None:
        channel = channel[..., None]
        precoder = precoder[..., None]
    try:
        stack = np.broadcast_shapes(channel.shape[:-3], precoder.shape[:-3])
    except ValueError:
        stack = None
    if stack is None or channel.shape[-3:-1] != precoder.shape[-3:-1]:
        last = "" if receiver is None else ", the user's antennas or streams"
        raise InputError(
            f"{shapes} Both must be (..., antennas, users{last}), with a zero column for a user "
            "who is not served."
        )
    ports, users, antennas = channel.shape[-3:]
    streams = precoder.shape[-1]
    channel = np.broadcast_to(channel, (*stack, ports, users, antennas))
    precoder = np.broadcast_to(precoder, (*stack, ports, users, streams))
    variance = _numbers("noise", noise, (*stack, users), names, zero=False)
    metrics = np.empty((*stack, len(METRICS), users))
    links = LinkTable(np.ones((1, users), bool))
    serving = np.zeros(users, np.int64)
    unused = np.empty((0, 0, antennas, streams), complex), np.ones(users), 1.0
    for at in np.ndindex(stack):
        layers = np.moveaxis(channel[at], -1, 0).reshape(antennas, -1).copy()
        air = SlotChannel(layers, links.terminal, links.starts, np.empty((0, 0)))
        columns = precoder[at].reshape(ports, -1).copy()
        beams = Beams.from_columns(columns, 0, 0, np.arange(users * streams))
        receivers = Receivers(serving, variance[at].copy(), receiver != "mrc", *unused)
        metrics[at] = whole_band(receive(air, beams, receivers)[0])
    return outcome_of(metrics)


def _warn_of_wrong_gains(H: Complex, gain: Real) -> None:
    ratio = np.mean(np.abs(H) ** 2, axis=(-3, -1)) * inverse_or_zero(gain)
    if ratio.any() and not 0.02 < (typical := float(np.mean(ratio[ratio > 0]))) < 50:
        warnings.warn(
            f"the mean of |h|² is {typical:.3g} times `gain`, by which this scheme scales the "
            "channel. Give each user's large-scale gain, as in gain=slot.gain.",
            ScenarioWarning,
            stacklevel=3,
        )


def _fixed(seed: Any) -> Any:
    """Numbers are their own key. A generator is drawn from, and so moves on, as in NumPy."""
    if isinstance(seed, Number | str | Sequence | np.ndarray):
        return seed
    if isinstance(seed, np.random.RandomState):
        return seed.bytes(16).hex()
    try:
        return np.random.default_rng(seed).bytes(16).hex()
    except TypeError:
        raise InputError(f"seed = {seed!r}. Give a whole number, or a NumPy generator.") from None


def _matrices(name: str, values: ArrayLike, axes: Sequence[str], names: Sequence[str]) -> Complex:
    values = arranged(name, values, axes, names)
    shape = f"(..., {', '.join(f'{axis}s' for axis in axes)})"
    try:
        array = np.array(values, complex, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, {shape}.") from None
    if array.ndim < len(axes) or 0 in array.shape[-len(axes) :]:
        raise InputError(f"{name} has shape {array.shape}. It must be {shape}.")
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name}{place} = {array[*place]}. It must be finite.")
    return array


def _numbers(
    name: str, values: ArrayLike, shape: tuple[int, ...], names: Sequence[str], zero: bool = True
) -> Real:
    values = arranged(name, values, ["user"], names)
    try:
        array = np.broadcast_to(np.asarray(values, float), shape)
    except (TypeError, ValueError):
        cure = f"one number, or broadcast to {shape}" if shape else "one number"
        raise InputError(f"{name} does not fit. It must be {cure}.") from None
    if not (good := np.isfinite(array) & ((array >= 0) if zero else (array > 0))).all():
        least = "at least 0" if zero else "above 0"
        raise InputError(f"{name} holds {array[~good].flat[0]}. It must be finite and {least}.")
    return array
