"""`precode` and `evaluate`: the schemes and the link on the caller's own matrices."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Real, inverse_or_zero
from simulator.errors import InputError, ScenarioWarning
from simulator.inputs.labelled import arranged, stack_names
from simulator.link.reception import METRICS, OWN_INTERFERENCE, Receivers, receive
from simulator.precoding.beams import Beams
from simulator.radio.geometry.link_table import LinkTable, SlotChannel
from simulator.radio.streams import Streams
from simulator.schemes.built_in import built_in_table
from simulator.schemes.registry import make_scheme
from simulator.schemes.slot import Slot

_MATRIX = ("antenna", "user")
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
    """log2(1 + sinr), in bit/s/Hz."""
    leakage: Real
    """The power that a user who is not selected receives from its own cell."""
    interference: Real
    """The power that each user receives from other cells."""
    delivered_bits: np.ndarray | None = None
    """With traffic: the bits decoded in this slot."""
    queue_bits: np.ndarray | None = None
    """With traffic: the bits still waiting after it."""


def outcome_of(metrics: Real, **more: Any) -> Outcome:
    """From (..., metric, user)."""
    rows = {
        name: metrics[..., row, :].copy() for row, name in enumerate(METRICS[:OWN_INTERFERENCE])
    }
    return Outcome(selected=rows["power"] != 0, **rows, **more)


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
    **keys: Any,
) -> Complex:
    """The precoder that a built-in scheme sends on the channel H, of shape (..., M, K).

    `keys` are the scenario keys of that `type`, and `select` defaults to all K users. `noise`,
    `gain`, `weights`, `eligible` and `error_variance` (of H, per antenna) are one value, or
    broadcast to (..., K). The matrices of a stack count as consecutive slots, each with a new
    estimate. User k receives h_kᵀx. A DataArray's axes go by their names, and the result has
    `antenna` and `user` last. `seed` is whatever `numpy.random.default_rng` takes.
    """
    names = stack_names(_MATRIX, H)
    channel = _matrices("H", H, names)
    antennas, users = channel.shape[-2:]
    table = built_in_table(type, {"select": users if select is None else select, **keys})
    if table.own_keys().get("coordination", "none") != "none":
        raise InputError("coordination needs a network, and H is one cell's. Use a Simulation.")
    if fault := table.misfit(antennas, users):
        raise InputError(fault.replace("users.count", "K").replace("base_station.antennas", "M"))
    shape = (*channel.shape[:-2], users)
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
    scheme, V = make_scheme(table), np.empty_like(channel)
    for index, at in enumerate(np.ndindex(shape[:-1])):
        slot = Slot(channel[at], index=index, **common, **{k: v[at] for k, v in each.items()})
        scheme.prepare(slot)
        V[at] = scheme.precode(slot)
    return V


def evaluate(H: ArrayLike, V: ArrayLike, noise: ArrayLike = 0.1) -> Outcome:
    """What the users of one cell receive from the precoder V on the channel H, both (..., M, K)."""
    names = stack_names(_MATRIX, H, V)
    channel = _matrices("H", H, names)
    precoder = _matrices("V", V, names)
    try:
        stack = np.broadcast_shapes(channel.shape[:-2], precoder.shape[:-2])
    except ValueError:
        stack = None
    if stack is None or channel.shape[-2:] != precoder.shape[-2:]:
        raise InputError(
            f"H has shape {channel.shape}, but V has {precoder.shape}. "
            "Both must be (..., antennas, users), with a zero column for a user who is not served."
        )
    shape, users = (*stack, *channel.shape[-2:]), channel.shape[-1]
    channel, precoder = np.broadcast_to(channel, shape), np.broadcast_to(precoder, shape)
    variance = _numbers("noise", noise, (*stack, users), names, zero=False)
    metrics = np.empty((*stack, len(METRICS), users))
    links = LinkTable(np.ones((1, users), bool))
    for at in np.ndindex(stack):
        flat = channel[at].reshape(1, -1).copy()
        air = SlotChannel(flat, links.terminal, links.starts, np.empty((0, users)))
        beams = Beams.from_columns(precoder[at].copy(), 0, 0, links.terminal)
        receivers = Receivers(np.zeros(users, np.int64), variance[at].copy(), np.ones(users), 1.0)
        metrics[at] = receive(air, beams, receivers)[0][0]
    return outcome_of(metrics)


def _warn_of_wrong_gains(H: Complex, gain: Real) -> None:
    ratio = np.mean(np.abs(H) ** 2, axis=-2) * inverse_or_zero(gain)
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


def _matrices(name: str, values: ArrayLike, names: Sequence[str]) -> Complex:
    values = arranged(name, values, _MATRIX, names)
    try:
        array = np.array(values, complex, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, (..., antennas, users).") from None
    if array.ndim < 2 or 0 in array.shape[-2:]:
        raise InputError(f"{name} has shape {array.shape}. It must be (..., antennas, users).")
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
