"""A node's publishers, subscriptions and timers, guarded so that no message can end the node."""

from collections.abc import Callable, Hashable
from contextlib import ExitStack
from functools import partial
from typing import Any, Generic, cast

from rclpy.clock import Clock, ClockType
from rclpy.qos import DurabilityPolicy

from rsm_scheduler.cycle.tally import Tally
from rsm_scheduler.drivers.topics import R, Topic
from rsm_scheduler.ros.batch import Batch
from rsm_scheduler.ros.cdr import message_reader, record_reader
from rsm_scheduler.ros.encoding import encode, message_class
from rsm_scheduler.ros.shortcuts import Shortcut, Shortcuts

try:
    from rclpy import event_handler as events
except ImportError:  # Humble
    from rclpy import qos_event as events

MAX_MESSAGE_BYTES = 16 * 2**20
MAX_DRIVER_MESSAGE_BYTES = 2**16


def is_wanted(publisher: Any) -> bool:
    """Whether a message would reach anyone. A latched one may, much later."""
    is_latched = publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
    return bool(is_latched or publisher.get_subscription_count())


class Outlet(Generic[R]):
    """Publishes records."""

    def __init__(self, publisher: Any, shortcut: Shortcut | None) -> None:
        self.publisher = publisher
        self._shortcut = shortcut

    @property
    def is_heard(self) -> bool:
        return bool(self.publisher.get_subscription_count())

    def send(self, record: R) -> None:
        self.publisher.publish(encode(record))
        if self._shortcut:
            self._shortcut.send(record)


class Ports:
    """None has a handler for QoS events.

    The events executor crashes if one leaves it while its event waits (see rclpy issue 1644). And a
    hidden subscription's would keep the standard executor awake.
    """

    def __init__(self, node: Any, shortcuts: Shortcuts | None = None) -> None:
        """Records on the topics of `shortcuts` come from another node of this process."""
        self.node = node
        self.tally = Tally()
        self.batch = Batch(node)
        self._shortcuts = shortcuts or Shortcuts()
        self._opened = ExitStack()

    def close(self) -> None:
        self._opened.close()

    def publisher(self, topic: str, message: str, qos: Any) -> Any:
        none = events.PublisherEventCallbacks(use_default_callbacks=False)
        publisher = self.node.create_publisher(
            message_class(message), topic, qos, event_callbacks=none
        )
        self._opened.callback(self.node.destroy_publisher, publisher)
        return publisher

    def outlet(self, topic: Topic[R], qos: Any) -> Outlet[R]:
        if shortcut := self._shortcuts.get(topic.name):
            self._opened.callback(shortcut.withdraw)
        return Outlet(self.publisher(topic.name, topic.message, qos), shortcut)

    def client(self, service: Any, name: str) -> Any:
        client = self.node.create_client(service, name)
        self._opened.callback(self.node.destroy_client, client)
        return client

    def subscribe_raw(
        self,
        topic: str,
        message: str,
        callback: Callable[[bytes], None],
        qos: Any,
        limit: int = MAX_MESSAGE_BYTES,
    ) -> Any:
        def receive(data: bytes) -> None:
            if len(data) > limit:
                self.tally.add(topic, "too_large", f"dropped a message of over {limit:,} bytes")
            else:
                self._guarded(topic, callback, data)

        none = events.SubscriptionEventCallbacks(use_default_callbacks=False)
        subscription = self.node.create_subscription(
            message_class(message), topic, receive, qos, event_callbacks=none, raw=True
        )
        self._opened.callback(self.node.destroy_subscription, subscription)
        self._opened.callback(self.batch.show, subscription)
        return subscription

    def subscribe(
        self,
        topic: str,
        message: str,
        callback: Callable[[Any], None],
        qos: Any,
        limit: int = MAX_MESSAGE_BYTES,
    ) -> Any:
        # Decoded here, since an error in the executor's own decoding would end the process.
        read = message_reader(message)
        return self.subscribe_raw(topic, message, lambda data: callback(read(data)), qos, limit)

    def inlet(self, topic: Topic[R], callback: Callable[[R], None], qos: Any) -> Any:
        """Returns the subscription, or None where a shortcut stands in for it."""
        if shortcut := self._shortcuts.get(topic.name):
            shortcut.connect(partial(self._guarded, topic.name, callback), self._opened)
            return None
        read = record_reader(cast(Hashable, topic.record))
        return self.subscribe_raw(topic.name, topic.message, lambda data: callback(read(data)), qos)

    def every(self, seconds: float, callback: Callable[[], None]) -> Any:
        """On the steady clock, which runs whatever simulated or system time does."""
        timer = self.node.create_timer(
            seconds,
            lambda: self._guarded("timer", callback),
            clock=Clock(clock_type=ClockType.STEADY_TIME),
        )
        self._opened.callback(self.node.destroy_timer, timer)
        return timer

    def _guarded(self, source: str, callback: Callable[..., None], *arguments: Any) -> None:
        try:
            callback(*arguments)
        except Exception as error:
            self.tally.add(source, "error", f"not handled: {type(error).__name__}: {error}"[:500])
