"""The objectives, by name."""

from rsm_scheduler.estimation.objectives.base import CovarianceObjective
from rsm_scheduler.estimation.objectives.logdet import LogDet
from rsm_scheduler.estimation.objectives.trace import Trace

__all__ = ["OBJECTIVES", "CovarianceObjective"]

OBJECTIVES: dict[str, type[CovarianceObjective]] = {"logdet": LogDet, "trace": Trace}
