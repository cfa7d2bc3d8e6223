"""The Scheduler, and the control cycle that the nodes, the simulation and the replay all run."""

from rsm_scheduler.scheduling.scheduler import Scheduler

__all__ = ["Scheduler"]
