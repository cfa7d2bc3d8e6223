"""The scheduler and the filter in one process, where they pass their records directly."""

from functools import partial

from rsm_scheduler.drivers import topics
from rsm_scheduler.ros import runtime
from rsm_scheduler.ros.nodes.filter import FilterNode
from rsm_scheduler.ros.nodes.scheduler import SchedulerNode
from rsm_scheduler.ros.shortcuts import Shortcut, Shortcuts


def main() -> int:
    passed = topics.SUB_FILTERS, topics.REPORT, topics.ACTIVATION
    shortcuts = Shortcuts({topic.name: Shortcut() for topic in passed})
    makers = partial(FilterNode, shortcuts), partial(SchedulerNode, shortcuts)
    return runtime.run_together(makers, between_callbacks=shortcuts.deliver)
