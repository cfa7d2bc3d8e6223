"""The public Scheduler, what it plans for, its window and its results."""

from rsm_scheduler.scheduling.limits import Limits
from rsm_scheduler.scheduling.scheduler import Scheduler
from rsm_scheduler.scheduling.threat import Threat

__all__ = ["Limits", "Scheduler", "Threat"]
