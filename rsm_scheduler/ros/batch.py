"""Takes subscriptions' messages many at a time. Waking up for one costs more than handling it."""

import logging
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any

logger = logging.getLogger("rsm_scheduler")


class Batch:
    """rclpy has no public way to take a message. If ours fails, the executor takes them all."""

    def __init__(self, node: Any) -> None:
        self.hidden: set[Any] = set()  # from the executor, so their messages wait until collected
        self.arrival = 0  # of the message that is being collected, if the middleware tells
        self._node = node
        self._is_collecting = False
        self._can_take = True

    def hide(self, subscription: Any) -> None:
        if self._can_take and subscription not in self.hidden:
            self.hidden.add(subscription)
            self._node.executor.wake()

    def show(self, subscription: Any) -> None:
        if subscription in self.hidden:
            self.hidden.remove(subscription)
            self._node.executor.wake()

    def collect(self, subscriptions: Iterable[Any]) -> None:
        """Run their callbacks, in the order in which the messages arrived."""
        # During a collection, newer messages would overtake those that are already taken.
        if self._is_collecting or not self._can_take:
            return
        try:
            taken = [message for it in subscriptions for message in _queued(it)]
        except (AttributeError, LookupError, TypeError) as error:
            logger.warning("this rclpy hands over messages one by one, at more CPU: %r", error)
            self._can_take, taken = False, []
            for subscription in list(self.hidden):
                self.show(subscription)
        self._is_collecting = True
        try:
            for arrival, callback, data in sorted(taken, key=itemgetter(0)):
                self.arrival = arrival
                callback(data)
        finally:
            self.arrival, self._is_collecting = 0, False


def _queued(subscription: Any) -> Iterator[tuple[int, Any, bytes]]:
    handle = subscription.handle
    with handle:
        for _ in range(subscription.qos_profile.depth):
            if not (taken := handle.take_message(subscription.msg_type, True)):
                return
            yield taken[1]["received_timestamp"], subscription.callback, taken[0]
