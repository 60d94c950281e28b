"""Gaussian numbers several times faster than NumPy's, and the same to rounding.

Doty-Humphrey's SFC64 generator feeds Marsaglia and Tsang's ziggurat with 256 layers, in one loop
that takes the sign from a table: a branch on it would be mispredicted half of the time.
"""

import math

import numpy as np

from simulator.arrays import Real
from simulator.jit import compiled

_TAIL = 3.6541528853610088  # where the bottom layer's tail begins
_U = np.uint64


def _layers() -> tuple[Real, np.ndarray, Real]:
    """Layers of equal area: signed widths per unit of a 52-bit number, the part of each that lies
    wholly under the curve, and the curve's height at its edge. Layer 0 is the bottom, 1 the top."""
    edge = np.zeros(256)
    edge[255], bottom = _TAIL, math.exp(-(_TAIL**2) / 2)
    area = _TAIL * bottom + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    for i in range(255, 1, -1):
        edge[i - 1] = math.sqrt(-2 * math.log(area / edge[i] + math.exp(-(edge[i] ** 2) / 2)))
    width = np.append(area / bottom, edge[1:]) / 2**52
    height = np.array([math.exp(-(x**2) / 2) for x in edge])
    return np.append(width, -width), (np.roll(edge, 1) / width).astype(_U), height


_WIDTH, _INSIDE, _HEIGHT = _layers()


@compiled
def _next(state: tuple[np.uint64, ...]) -> tuple[np.uint64, tuple[np.uint64, ...]]:
    a, b, c, counter = state
    bits = a + b + counter
    return bits, (
        b ^ b >> _U(11),
        c + (c << _U(3)),
        (c << _U(24) | c >> _U(40)) + bits,
        counter + _U(1),
    )


@compiled
def _uniform(state: tuple[np.uint64, ...]) -> tuple[float, tuple[np.uint64, ...]]:
    bits, state = _next(state)
    return np.int64(bits >> _U(11)) * 2.0**-53, state


@compiled
def fill_complex_normal(seed: bytes, deviation: Real, rows: Real) -> None:
    """Fill the rows with the parts of CN(0, deviation²): one deviation, or one for each column."""
    words = np.frombuffer(seed, np.uint64)
    state: tuple[np.uint64, ...] = (words[0], words[1], words[2], words[3])
    parts = rows.ravel()
    done = _U(0)
    while done < parts.size:
        bits, state = _next(state)
        layer, size = bits & _U(255), bits >> _U(9) & _U(2**52 - 1)
        x = np.int64(size) * _WIDTH[bits & _U(511)]
        if size >= _INSIDE[layer]:
            u, state = _uniform(state)
            if layer:
                above, below = _HEIGHT[layer - _U(1)], _HEIGHT[layer]
                if (above - below) * u + below >= math.exp(-x * x / 2):
                    continue
            else:
                while True:
                    v, state = _uniform(state)
                    beyond = -math.log1p(-u) / _TAIL
                    if -2 * math.log1p(-v) > beyond * beyond:
                        break
                    u, state = _uniform(state)
                x = -(_TAIL + beyond) if size >> _U(8) & _U(1) else _TAIL + beyond
        parts[done] = x
        done += _U(1)
    scale = np.empty(rows.shape[1])
    for k in range(scale.size):
        scale[k] = deviation[k // 2 % deviation.size] * 0.5**0.5
    for row in range(len(rows)):
        for k in range(scale.size):
            rows[row, k] *= scale[k]
