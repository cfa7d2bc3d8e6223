"""The public Scheduler, its window and its results."""

from rsm_scheduler.scheduling.scheduler import Scheduler

__all__ = ["Scheduler"]
