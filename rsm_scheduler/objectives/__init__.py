"""The objectives that score sets of sensors, by name."""

from rsm_scheduler.objectives.base import CovarianceObjective
from rsm_scheduler.objectives.logdet import LogDet
from rsm_scheduler.objectives.trace import Trace

__all__ = ["OBJECTIVES", "CovarianceObjective"]

OBJECTIVES: dict[str, type[CovarianceObjective]] = {"logdet": LogDet, "trace": Trace}
