"""Decides who is right when sensors put the vehicle somewhere else than the estimate does."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from rsm_scheduler.arrays import Array
from rsm_scheduler.cycle.filtering.readings import Reading
from rsm_scheduler.cycle.filtering.state_model import StateModel
from rsm_scheduler.cycle.filtering.trust.standing import Standing
from rsm_scheduler.cycle.messages import SECOND
from rsm_scheduler.estimation.kalman import Belief

OBJECTION_SIGMA = 3.0
# A velocity sensor vouches for a move if it sees this share of it, as a cosine.
LEAST_ALIGNMENT = 0.3


class Witnesses:
    """The sensors that have lately agreed with the estimate."""

    def __init__(
        self,
        model: StateModel,
        estimate: Belief,
        newest: Iterable[Reading],
        standings: Mapping[str, Standing],
    ) -> None:
        self._model, self._estimate, self._standings = model, estimate, standings
        self._readings = [
            reading
            for reading in newest
            if (it := standings.get(reading.name)) and it.is_trusted and not it.outliers
        ]

    def majority_for(self, shift: Array, to: Collection[str], now: int, left_at: int) -> int:
        """By how many votes the sensors `to` would move the position. Negative if they have none.

        They last agreed with the estimate at `left_at`.
        """
        axes, state = self._model.axes, self._estimate.state
        moved = state.copy()
        moved[:axes] += shift
        objecting, mirrored, vouching = 0, 0, False
        for reading in self._readings:
            rows, residuals = self._model.linearised(reading, np.array([state, moved]))
            if reading.spec.differential or not rows[0, :, :axes].any():
                gradients = (
                    rows[0, :, :axes] if reading.spec.differential else rows[0, :, axes : 2 * axes]
                )
                most = np.linalg.norm(gradients, axis=1) * np.linalg.norm(shift)
                vouching |= bool((np.abs(gradients @ shift) > LEAST_ALIGNMENT * most).any())
            elif np.linalg.norm(residuals[1] - residuals[0]) > OBJECTION_SIGMA:
                objecting += 1
            else:
                mirrored += bool(np.linalg.norm(rows[0, :, :axes] @ shift) > OBJECTION_SIGMA)

        # A velocity sensor's own error may have carried the estimate this far since then.
        speed_error = self._estimate.covariance.diagonal()[axes : 2 * axes].max() ** 0.5
        drift = speed_error * (now - left_at) / SECOND
        vouching = vouching and np.linalg.norm(shift) > drift
        # A sensor that left the estimate while others stayed with it is the one that moved.
        watched = objecting or vouching or (mirrored and len(to) < 2)
        votes = sum(not (watched and self._standings[name].jumped) for name in to)
        return votes - objecting if votes else -1
