"""What a user's own estimator makes of one sub-band. It sees each antenna as one more column."""

import numpy as np

from simulator.arrays import Channel, Complex, PerUser, Users, checked
from simulator.errors import RunError
from simulator.radio.training.estimators import Estimator, ReceivedPilots, Training


class OwnEstimates:
    """It asks once for all antennas, since a call may change the estimator's state."""

    def __init__(self, training: Training, heard: Complex, interval: int) -> None:
        """`heard` is (N, M, pilot)."""
        self._training = training
        self._heard = heard
        self._interval = interval
        self._answers: dict[tuple[int, bytes], tuple[Channel, PerUser]] = {}

    def of(self, estimator: Estimator, users: Users, antenna: int) -> tuple[Channel, PerUser]:
        key = id(estimator), b"" if isinstance(users, slice) else users.tobytes()
        if key not in self._answers:
            self._answers[key] = self._ask(estimator, users)
        estimate, error = self._answers[key]
        columns = slice(antenna, None, len(self._heard))
        return estimate[:, columns], np.ascontiguousarray(error[columns])

    def _ask(self, estimator: Estimator, users: Users) -> tuple[Channel, PerUser]:
        antennas, ports = self._heard.shape[:2]
        pilot = self._training.pilots.pilot
        received = self._heard.take(pilot[users], axis=2).transpose(1, 2, 0).reshape(ports, -1)
        columns = np.arange(pilot.size)[users].repeat(antennas)
        pilots = ReceivedPilots(received, self._interval, self._training, columns, None)
        estimate = estimator.estimate(pilots)
        error = estimator.error_variance(pilots)
        estimate = checked("the estimator's estimate", estimate, received.shape, complex)
        error = checked("the estimator's error_variance", error, received.shape[1:], float)
        if error.min() < 0:
            raise RunError(f"the estimator's error_variance holds {error.min():g}, below 0.")
        return estimate, error
