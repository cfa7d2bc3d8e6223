"""Subscriptions that wake nobody. Waking up for a message costs more than handling it."""

from collections.abc import Collection, Iterator
from operator import itemgetter
from typing import Any


class Batch:
    """The node hides these from its executor, so their messages stay queued until collected."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._subscriptions: dict[Any, None] = {}  # in a fixed order

    def __contains__(self, subscription: Any) -> bool:
        return subscription in self._subscriptions

    def add(self, subscription: Any) -> None:
        self._subscriptions[subscription] = None
        self._node.executor.wake()

    def discard(self, subscription: Any) -> None:
        if subscription in self:
            del self._subscriptions[subscription]
            self._node.executor.wake()

    def collect(self, among: Collection[Any] | None = None) -> None:
        """Run their callbacks, in the order in which the messages arrived."""
        wanted = self._subscriptions if among is None else filter(self.__contains__, among)
        queued = [message for subscription in wanted for message in _queued(subscription)]
        for _, callback, data in sorted(queued, key=itemgetter(0)):
            callback(data)


def _queued(subscription: Any) -> Iterator[tuple[int, Any, bytes]]:
    handle = subscription.handle
    with handle:
        for _ in range(subscription.qos_profile.depth):
            if not (taken := handle.take_message(subscription.msg_type, True)):
                return
            yield taken[1]["received_timestamp"], subscription.callback, taken[0]
