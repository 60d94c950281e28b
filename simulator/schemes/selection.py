"""Rules that choose the users to serve."""

from simulator.arrays import Indices, PerUser, UserMask
from simulator.schemes.base import Slot


def best(score: PerUser, allowed: UserMask, count: int) -> Indices:
    """Up to `count` allowed users, highest score first; the lower index wins a tie."""
    order = (-score).argsort(kind="stable")
    return order[allowed[order]][:count]


def at_random(slot: Slot) -> Indices:
    return best(slot.random().random(slot.gain.size), slot.eligible, slot.select)
