"""Random streams keyed by (seed, drop, purpose, index)."""

from collections.abc import Callable
from functools import cache
from hashlib import blake2b
from typing import Any

import numpy as np

from simulator.arrays import Complex, Real


class Streams:
    """The random numbers of one drop. No stream depends on what was drawn from another."""

    def __init__(self, seed: int, drop: int, family: str = "") -> None:
        self._key = seed, drop, family
        self._prefix = f"{seed}/{drop}/{family}"
        self._generators: dict[str, np.random.Generator] = {}

    def shared(self) -> "Streams":
        """Those that every family of terminals has in common, such as the map of the shadowing."""
        return Streams(*self._key[:2])

    def of_cell(self, cell: int) -> "Streams":
        """Those of one mast or site. The first has these very streams, as a lone cell does."""
        seed, drop, family = self._key
        return Streams(seed, drop, f"{family}cell {cell}/" if cell else family)

    def at(self, purpose: str, index: int = 0) -> np.random.Generator:
        """The start of a stream; `index` is usually the interval or the slot.

        The generator is valid until the next call with the same purpose: building a new one would
        cost more than a small slot does, so its whole state is set from a hash of the key.
        """
        generator = self._generators.get(purpose)
        if generator is None:
            generator = self._generators[purpose] = np.random.Generator(np.random.SFC64(0))
        state: Any = {
            "bit_generator": "SFC64",
            "state": {"state": np.frombuffer(self._seed(purpose, index), "<u8")},
            "has_uint32": 0,
            "uinteger": 0,
        }
        generator.bit_generator.state = state
        return generator

    def gaussian(
        self, purpose: str, index: int, shape: tuple[int, ...], deviation: Real
    ) -> Complex:
        """`complex_normal` on that stream, but fast. `deviation` runs along the last axis."""
        values = np.empty(shape, complex)
        _filler()(self._seed(purpose, index), deviation, values.reshape(-1, shape[-1]).view(float))
        return values

    def _seed(self, purpose: str, index: int) -> bytes:
        return blake2b(f"{self._prefix}{purpose}/{index}".encode(), digest_size=32).digest()


@cache
def _filler() -> Callable[[bytes, Real, Real], None]:
    """Loaded late, so that checking a scenario needs no compiler."""
    from simulator.radio.ziggurat import fill_complex_normal

    return fill_complex_normal


def complex_normal(
    rng: np.random.Generator, shape: tuple[int, ...], deviation: Any = 1.0
) -> Complex:
    """Independent CN(0, deviation²) entries; `deviation` broadcasts against the shape."""
    values = np.empty(shape, complex)
    rng.standard_normal(out=values.view(float))
    values *= deviation * 0.5**0.5
    return values
