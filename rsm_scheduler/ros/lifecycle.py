"""A lifecycle node that starts by itself unless told otherwise."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from rsm_scheduler.errors import InputError, quoted
from rsm_scheduler.ros.parameters import fixed
from rsm_scheduler.ros.ports import Ports
from rsm_scheduler.ros.shortcuts import Shortcuts


class ManagedNode(LifecycleNode):  # type: ignore[misc]
    """Configuring makes its state afresh. It has topics only while it is active."""

    def __init__(self, name: str, shortcuts: Shortcuts | None) -> None:
        super().__init__(name)
        self.node = self
        self.exit_status: int | None = None
        self.ports = Ports(self, shortcuts)
        # rclpy's own callback ends the process on an invalid transition (rclpy issue 1209).
        if service := self._own_service("change_state"):
            service.callback = partial(self._change_state_if_valid, service.callback)

    @property
    def subscriptions(self) -> Iterator[Any]:
        """Those that an executor is to watch."""
        return (it for it in super().subscriptions if it not in self.ports.batch.hidden)

    def reset(self) -> None:
        raise NotImplementedError

    def open_ports(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """It keeps no files open."""

    def autostart(self) -> None:
        if fixed(self, "autostart", True, "configure and activate without a lifecycle manager"):
            self.trigger_configure()
            if self.trigger_activate() != TransitionCallbackReturn.SUCCESS:
                raise InputError(f"{self.get_name()} could not be activated")

    def on_configure(self, state: Any) -> Any:
        self.reset()
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> Any:
        try:
            self.open_ports()
        except Exception as error:  # rclpy would swallow it without a word.
            self.get_logger().error(f"cannot activate: {error}")
            self.ports.close()
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        self.ports.close()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_deactivate

    def _own_service(self, name: str) -> Any:
        return next((it for it in self.services if it.srv_name.endswith(f"/{name}")), None)

    def _ask_itself(self, name: str) -> Any:
        service = self._own_service(name)
        return service.callback(service.srv_type.Request(), service.srv_type.Response())

    def _change_state_if_valid(
        self, change_state: Callable[[Any, Any], Any], request: Any, response: Any
    ) -> Any:
        offered = self._ask_itself("get_available_transitions").available_transitions
        valid = {it.transition.id: it.transition.label for it in offered}
        wanted = request.transition.label or request.transition.id
        if wanted in (*valid, *valid.values()):
            return change_state(request, response)
        state = self._ask_itself("get_state").current_state.label
        self.get_logger().warning(
            f"refused the transition {quoted(wanted)}: the node is {state}, "
            f"and can {' or '.join(valid.values()) or 'change no more'}"
        )
        response.success = False
        return response
