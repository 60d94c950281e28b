"""Random streams keyed by (seed, drop, purpose, index)."""

from hashlib import blake2b
from typing import Any

import numpy as np

from simulator.arrays import Complex


class Streams:
    """The random numbers of one drop. No stream depends on what was drawn from another."""

    def __init__(self, seed: int, drop: int, family: str = "") -> None:
        self._prefix = f"{seed}/{drop}/{family}"
        self._generators: dict[str, np.random.Generator] = {}

    def at(self, purpose: str, index: int = 0) -> np.random.Generator:
        """The start of a stream; `index` is usually the interval or the slot.

        The generator is valid until the next call with the same purpose: building a new one would
        cost more than a small slot does, so its whole state is set from a hash of the key.
        """
        generator = self._generators.get(purpose)
        if generator is None:
            generator = self._generators[purpose] = np.random.Generator(np.random.SFC64(0))
        digest = blake2b(f"{self._prefix}{purpose}/{index}".encode(), digest_size=32).digest()
        state: Any = {
            "bit_generator": "SFC64",
            "state": {"state": np.frombuffer(digest, "<u8")},
            "has_uint32": 0,
            "uinteger": 0,
        }
        generator.bit_generator.state = state
        return generator


def complex_normal(
    rng: np.random.Generator, shape: tuple[int, ...], deviation: Any = 1.0
) -> Complex:
    """Independent CN(0, deviation²) entries; `deviation` broadcasts against the shape."""
    values = np.empty(shape, complex)
    rng.standard_normal(out=values.view(float))
    values *= deviation * 0.5**0.5
    return values
