"""What all beams bring to each user's antennas, before its receiver."""

import numpy as np

from simulator.arrays import Complex, Indices, Real
from simulator.jit import compiled
from simulator.precoding.beams import Beams, group_starts, row_power
from simulator.radio.geometry.link_table import SlotChannel

#: Whose streams a covariance holds: those of the other users of the same cell, or of other cells.
OWN_CELL, OTHER_CELLS = 0, 1


Arriving = tuple[Complex, Complex]


def arriving(
    channel: SlotChannel, beams: Beams, serving: Indices, streams: int, subbands: int
) -> Arriving:
    """The amplitudes of each user's own streams, (F, U, S, N), and the covariances of what it does
    not want, (F, U, 2, N, N). Each stream comes from its user's own mast."""
    return _arriving(*channel, *beams, serving, streams, subbands)


def arriving_jointly(
    channel: SlotChannel, beams: Beams, serving: Indices, streams: int, subbands: int
) -> Arriving:
    """The same where several masts send a stream. Their amplitudes add."""
    antennas = len(channel.values) // subbands
    ports = beams.vectors.shape[1]
    wanted = np.zeros((subbands, serving.size, streams, antennas), complex)
    unwanted = np.zeros((subbands, serving.size, 2, antennas, antennas), complex)
    everyone = np.arange(serving.size)
    groups = list(beams.groups())
    for f in np.unique(beams.subband).tolist():
        sent = np.unique(beams.stream[beams.subband == f])
        total = np.zeros((sent.size, serving.size, antennas, 2))
        layers = channel.values[f * antennas : (f + 1) * antennas]
        for mast, _, rows in (group for group in groups if group[1] == f):
            first, stop = channel.starts[mast : mast + 2].tolist()
            part = _amplitudes(layers, ports * first, stop - first, beams.vectors[rows])
            places = np.ix_(sent.searchsorted(beams.stream[rows]), channel.terminal[first:stop])
            total[places] += part.transpose(1, 3, 0, 2)
            if len(channel.unlinked_gain):
                power = np.sum(np.abs(beams.vectors[rows]) ** 2)
                _add_white(unwanted[f], power, channel.unlinked_gain[mast])
        cells = serving[sent // streams]
        for cell in np.unique(cells).tolist():
            amplitudes = total[cells == cell].transpose(2, 0, 3, 1).copy()
            _sort(amplitudes, everyone, sent[cells == cell], serving, wanted[f], unwanted[f])
    return wanted, unwanted


@compiled
def _arriving(
    channel: Complex,
    terminal: Indices,
    link_starts: Indices,
    unlinked_gain: Real,
    cell: Indices,
    subband: Indices,
    stream: Indices,
    vectors: Complex,
    serving: Indices,
    streams: int,
    subbands: int,
) -> Arriving:
    antennas = len(channel) // subbands
    ports = vectors.shape[1]
    wanted = np.zeros((subbands, serving.size, streams, antennas), np.complex128)
    unwanted = np.zeros((subbands, serving.size, 2, antennas, antennas), np.complex128)
    starts = group_starts(cell, subband)
    for group in range(starts.size - 1):
        rows = slice(starts[group], starts[group + 1])
        mast = cell[starts[group]]
        f = subband[starts[group]]
        linked = terminal[link_starts[mast] : link_starts[mast + 1]]
        layers = channel[f * antennas : (f + 1) * antennas]
        amplitudes = _amplitudes(layers, ports * link_starts[mast], linked.size, vectors[rows])
        _sort(amplitudes, linked, stream[rows], serving, wanted[f], unwanted[f])
        if len(unlinked_gain):
            sent = 0.0
            for row in range(starts[group], starts[group + 1]):
                sent += row_power(vectors, row)
            _add_white(unwanted[f], sent, unlinked_gain[mast])
    return wanted, unwanted


@compiled
def _add_white(unwanted: Complex, power: float, gain: Real) -> None:
    for k in range(gain.size):
        for n in range(unwanted.shape[2]):
            unwanted[k, OTHER_CELLS, n, n] += power * gain[k]


@compiled
def _amplitudes(layers: Complex, first: int, links: int, vectors: Complex) -> Real:
    """v_jᵀh for one mast's links, as (N, beam, real or imaginary part, link).

    BLAS is faster on real matrices, so it forms the four real products in each.
    """
    beams, ports = vectors.shape
    parts = np.empty((2 * beams, ports))
    for j in range(beams):
        for m in range(ports):
            parts[2 * j, m] = vectors[j, m].real
            parts[2 * j + 1, m] = vectors[j, m].imag
    amplitudes = np.empty((len(layers), beams, 2, links))
    for n in range(len(layers)):
        H = layers[n, first : first + ports * links].reshape(ports, links)
        products = np.dot(parts, H.view(np.float64))
        for j in range(beams):
            for link in range(links):
                real = products[2 * j, 2 * link] - products[2 * j + 1, 2 * link + 1]
                imag = products[2 * j, 2 * link + 1] + products[2 * j + 1, 2 * link]
                amplitudes[n, j, 0, link] = real
                amplitudes[n, j, 1, link] = imag
    return amplitudes


@compiled
def _sort(
    amplitudes: Real,
    linked: Indices,
    stream: Indices,
    serving: Indices,
    wanted: Complex,
    unwanted: Complex,
) -> None:
    """Adds streams of one cell's users to what these terminals want, or do not want."""
    streams, antennas = wanted.shape[1:]
    cell = serving[stream[0] // streams]
    for j in range(stream.size):
        user = stream[j] // streams
        link = user if linked.size == serving.size else np.searchsorted(linked, user)
        for n in range(antennas):
            value = complex(amplitudes[n, j, 0, link], amplitudes[n, j, 1, link])
            wanted[user, stream[j] % streams, n] = value
            amplitudes[n, j, 0, link] = amplitudes[n, j, 1, link] = 0
    real = np.empty(linked.size)
    imag = np.empty(linked.size)
    for n in range(antennas):
        for m in range(n + 1):
            _correlate(amplitudes[n], amplitudes[m], n != m, real, imag)
            for link, k in enumerate(linked):
                source = OWN_CELL if serving[k] == cell else OTHER_CELLS
                unwanted[k, source, n, m] += complex(real[link], imag[link])
                if m < n:
                    unwanted[k, source, m, n] += complex(real[link], -imag[link])


@compiled
def _correlate(x: Real, y: Real, distinct: bool, real: Real, imag: Real) -> None:
    """Σ x y* over the beams, for each link."""
    for link in range(real.size):
        real[link] = imag[link] = 0
    for j in range(len(x)):
        for link in range(real.size):
            real[link] += x[j, 0, link] * y[j, 0, link] + x[j, 1, link] * y[j, 1, link]
        for link in range(real.size * distinct):
            imag[link] += x[j, 1, link] * y[j, 0, link] - x[j, 0, link] * y[j, 1, link]
