"""The sum of rays, compiled and in single precision. For one terminal it is

    h[f, slant, n, row, sector, column] = Σ_tap D[tap, f] Σ_ray A[ray, slant, n] B[ray, row, …].

D is a tap's phase in sub-band f. A holds the polarisation and the Doppler phase at sample n, and
serves all sectors. B is a row's phase times a column's. Both sums are products of real matrices,
in which a + jb is [[a, b], [−b, a]]. A "part" is the real or the imaginary one.
Each further antenna of the terminal counts as further slants.
"""

import numpy as np

from simulator.jit import compiled

Array = np.ndarray


@compiled
def _time_and_slant(cos: Array, sin: Array, slants: Array, A: Array) -> None:
    count, size = cos.shape[1], A.shape[1] // 2
    for ray in range(len(cos)):
        for slant in range(len(slants)):
            a, b = slants[slant, ray].real, slants[slant, ray].imag
            for n in range(count):
                at = np.uint64(slant * count + n)
                real, imag = a * cos[ray, n] - b * sin[ray, n], a * sin[ray, n] + b * cos[ray, n]
                A[2 * ray, at], A[2 * ray, at + np.uint64(size)] = real, imag
                A[2 * ray + 1, at], A[2 * ray + 1, at + np.uint64(size)] = -imag, real


@compiled
def _rows_and_columns(
    corner: Array, right: Array, up: Array, columns: int, first: int, B: Array
) -> None:
    width = np.uint64(len(corner) * columns)
    for ray in range(len(B) // 2):
        real, imag = B[2 * ray], B[2 * ray + 1]
        for sector in range(len(corner)):
            value, step = corner[sector, first + ray], right[sector, first + ray]
            for at in range(np.uint64(sector * columns), np.uint64((sector + 1) * columns)):
                real[at], imag[at] = value.real, value.imag
                value *= step
    for ray in range(len(B) // 2):
        real, imag, value = B[2 * ray], B[2 * ray + 1], up[first + ray]
        for start in range(width, np.uint64(real.size), width):
            a, b = value.real, value.imag
            for at in range(width):
                x, y = real[at], imag[at]
                real[start + at], imag[start + at] = a * x - b * y, a * y + b * x
            value *= up[first + ray]


@compiled
def sum_rays(
    cos: Array,  # (terminal, ray, sample): of the Doppler phase
    sin: Array,
    slants: Array,  # (terminal, slant, ray)
    corner: Array,  # (terminal, sector, ray): the response of a sector's first port
    right: Array,  # the same shape: the factor from one column to the next
    up: Array,  # (terminal, ray): from one row to the next
    taps: Array,  # (terminal, tap, 2): first and last ray + 1; empty taps come last
    delays: Array,  # (terminal, tap, sub-band)
    columns: int,
    sums: Array,  # the result: (terminal, sub-band × part, slant × sample × row × sector × column)
) -> None:
    size, subbands = slants.shape[1] * cos.shape[2], delays.shape[2]
    longest = (taps[:, :, 1] - taps[:, :, 0]).max()
    A = np.empty((2 * cos.shape[1], 2 * size), np.float32)
    B = np.empty((2 * longest, sums.shape[2] // size), np.float32)
    D = np.empty((2 * taps.shape[1], 2 * subbands), np.float32)
    by_tap = np.empty((taps.shape[1], 2 * size, B.shape[1]), np.float32)
    for u in range(len(cos)):
        count = np.count_nonzero(taps[u, :, 1])
        rays = taps[u, count - 1, 1]
        _time_and_slant(cos[u, :rays], sin[u, :rays], slants[u], A)
        for tap in range(count):
            first, stop = taps[u, tap, 0], taps[u, tap, 1]
            used = B[: 2 * (stop - first)]
            _rows_and_columns(corner[u], right[u], up[u], columns, first, used)
            np.dot(A[2 * first : 2 * stop].T, used, by_tap[tap])
            for f in range(subbands):
                a, b = delays[u, tap, f].real, delays[u, tap, f].imag
                D[2 * tap, 2 * f], D[2 * tap, 2 * f + 1] = a, b
                D[2 * tap + 1, 2 * f], D[2 * tap + 1, 2 * f + 1] = -b, a
        np.dot(D[: 2 * count].T, by_tap[:count].reshape(2 * count, -1), sums[u])


@compiled
def store(sums: Array, terminals: Array, sources: Array, first: int, samples: Array) -> None:
    """These terminals' `sums` go to samples[sub-band, source, link × part], from link `first`."""
    for f in range(len(samples)):
        for at in range(sources.size):
            row = samples[f, at]
            source = np.uint64(sources[at])
            for link in range(terminals.size):
                u = np.uint64(terminals[link])
                row[np.uint64(2 * (first + link))] = sums[u, 2 * f, source]
                row[np.uint64(2 * (first + link) + 1)] = sums[u, 2 * f + 1, source]


@compiled
def interpolate(
    samples: Array,  # (layer, sample, port × link × part)
    weights: Array,  # (instant, sample); empty if the samples are the instants
    still: Array,  # the parts of links that take the first sample throughout
    scale: Array,  # (link × part)
    out: Array,  # (instant, layer, port, link × part), with each matrix contiguous
) -> None:
    """A whole layer at a time: memory is read and written fastest in long runs."""
    mixed = np.empty(samples.shape[-1], np.float32)
    by_port = mixed.reshape(-1, scale.size)
    for layer in range(len(samples)):
        known = samples[layer]
        for instant in range(len(out)):
            if weights.size:
                _mix(weights[instant], known, mixed)
            else:
                for at in range(mixed.size):
                    mixed[at] = known[instant, at]
            for first in range(0, mixed.size, scale.size):
                for at in still:
                    mixed[first + at] = known[0, first + at]
            target = np.ascontiguousarray(out[instant, layer])  # no copy: it is, and says so
            for port in range(len(target)):
                for at in range(scale.size):
                    target[port, at] = by_port[port, at] * scale[at]


@compiled
def _mix(weights: Array, rows: Array, out: Array) -> None:
    """weights @ rows. For so few rows, a call of BLAS costs more than the sums."""
    last = len(rows) - 1
    for at in range(out.size):
        out[at] = weights[last] * rows[last, at] if last % 2 == 0 else 0
    for row in range(0, last, 2):
        a, b = weights[row], weights[row + 1]
        for at in range(out.size):
            out[at] += a * rows[row, at] + b * rows[row + 1, at]


@compiled
def sum_covariances(weights: Array, by_step: Array, slants: int, step: Array) -> Array:
    """Σ w_k R_k, from the parts of `RayCovariances`' values. Opposite steps are conjugate."""
    sums = np.zeros(by_step.shape[1])
    total = sums.view(np.complex128)
    size = total.size // slants
    for first in range(0, total.size, size):
        for k in range(weights.size):
            weight = weights[k]
            if weight != 0:
                for part in range(np.uint64(2 * first), np.uint64(2 * first + size + 1)):
                    sums[part] += weight * by_step[k, part]
        for at in range(size // 2):
            total[first + size - 1 - at] = total[first + at].conjugate()
    matrix = np.empty(step.shape, np.complex128)
    for i in range(len(step)):
        for j in range(len(step)):
            matrix[i, j] = total[np.uint64(step[i, j])]
    return matrix


@compiled
def through_covariances(
    by_step: Array, slants: int, step: Array, user: Array, beams: Array, starts: Array
) -> Array:
    """`Through`, from `RayCovariances`' values: vᵀRv* is their product with v's autocorrelation.

    With two slants it is summed over their sum and their difference, which are uncorrelated.
    """
    ports = len(step) // slants
    size = by_step.shape[1] // slants
    half = size // 2 + 1
    power = np.zeros((2, user.size))
    values = np.empty((2, ports, user.size))
    together = np.empty((2, half))
    for sign in range(1, -slants, -2):
        for row in range(user.size):
            for m in range(ports):
                x = beams[row, m] + sign * (slants - 1) * beams[row, len(step) - ports + m]
                values[0, m, row] = x.real
                values[1, m, row] = x.imag
        sums = _autocorrelation(values, step, half)
        for group in range(starts.size - 1):
            for at in range(half):
                together[0, at] = together[1, at] = 0
                for row in range(starts[group], starts[group + 1]):
                    together[0, at] += sums[0, at, row]
                    together[1, at] += sums[1, at, row]
            for row in range(starts[group], starts[group + 1]):
                table = by_step[user[row]]
                own = total = 0.0
                for at in range(half):
                    r = table[at] + sign * (slants - 1) * table[table.size - size + at]
                    if at < half - 1:  # the opposite step gives the conjugate
                        r += r
                    own += r.real * sums[0, at, row] - r.imag * sums[1, at, row]
                    total += r.real * together[0, at] - r.imag * together[1, at]
                power[0, row] += max(own, 0.0) / slants
                power[1, row] += max(total - own, 0.0) / slants
    return power


@compiled
def _autocorrelation(values: Array, step: Array, half: int) -> Array:
    """Σ v_m conj(v_n) by the step from n to m, up to the step 0: (part, step, beam)."""
    sums = np.zeros((2, half, values.shape[2]))
    for m in range(values.shape[1]):
        a = values[0, m]
        b = values[1, m]
        for n in range(m, values.shape[1]):
            c = values[0, n]
            d = values[1, n]
            real = sums[0, step[m, n]]
            imag = sums[1, step[m, n]]
            for row in range(a.size):
                real[row] += a[row] * c[row] + b[row] * d[row]
            for row in range(a.size):
                imag[row] += b[row] * c[row] - a[row] * d[row]
    return sums
