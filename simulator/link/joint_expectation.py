"""The SINR that the masts expect of streams that several of them send."""

import numpy as np

from simulator.arrays import Real
from simulator.link.expectation import lowest_tenth
from simulator.link.reception import FIRST_STREAM, Receivers, detect
from simulator.link.superposition import OTHER_CELLS, arriving_jointly
from simulator.precoding.beams import Beams
from simulator.radio.geometry.link_table import LinkTable, SlotChannel
from simulator.radio.training.belief import Belief, Fit


def expected_joint_sinr(beams: Beams, belief: Belief, users: Receivers, subband: int) -> Real:
    """For each beam, that of its stream: `expected_sinr` with every link's own fit.

    The beams go through the channel that the masts believe in, so no report is needed. The errors
    count as white.
    """
    believed, error, drift = _believed(belief.by_antenna, subband, users.directions.shape[2])
    beams = beams._replace(subband=0 * beams.subband)  # the believed channel has only this one
    wanted, unwanted = arriving_jointly(believed, beams, users.serving, belief.streams, 1)
    user = beams.stream // belief.streams
    power = np.sum(beams.vectors.real**2 + beams.vectors.imag**2, axis=1)
    fading = np.bincount(beams.stream, power * drift[beams.cell, user], belief.gain.size)
    fading = fading.reshape(-1, belief.streams)
    white = np.bincount(beams.cell, power, len(error)) @ (error + drift) - fading.min(axis=1)
    np.einsum("knn->kn", unwanted[0, :, OTHER_CELLS])[:] += np.maximum(white, 0)[:, None]
    plain = users._replace(directions=users.directions[:0])
    metrics = detect(wanted, unwanted, beams, plain)[0]
    sinr = metrics[0, FIRST_STREAM:].T.ravel()[beams.stream]
    mean = np.linalg.norm(wanted[0], axis=2).ravel()[beams.stream]
    tenth = list(map(lowest_tenth, mean.tolist(), fading.ravel()[beams.stream].tolist()))
    return sinr * tenth / np.maximum(mean**2, np.finfo(float).tiny)


def _believed(belief: Belief, subband: int, antennas: int) -> tuple[SlotChannel, Real, Real]:
    """The channel that fits the estimates, and the `Fit`'s error and drift as (C, U)."""
    layers = [belief.masts(subband * antennas + n) for n in range(antennas)]
    gain = next(iter(layers[0].values())).large_scale.gain
    exists = np.zeros(gain.shape, bool)
    error, drift = np.zeros((2, *gain.shape))
    channels = []
    for cell, known in layers[0].items():
        at_pilots = known.link_variance * known.shrinkage
        now = known.link_errors(belief.age, phase_aligned=False).variance
        fit = Fit.between(known.gain, np.maximum(known.gain - at_pilots, 0), at_pilots, now)
        exists[cell, known.linked] = True
        error[cell, known.linked] = fit.error
        drift[cell, known.linked] = fit.drift
        if belief.predicted:  # its error is mostly drift, and the fit has left none
            error[cell, known.linked] = 0
            drift[cell, known.linked] = now
        scale = fit.scale * known.shrinkage
        channels.append([(layer[cell].of_everyone * scale).ravel() for layer in layers])
    links = LinkTable(exists)
    values = np.concatenate(channels, axis=1)
    return SlotChannel(values, links.terminal, links.starts, links.unlinked(gain)), error, drift
