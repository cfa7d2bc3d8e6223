"""The scheduler's parameters that can change while it runs."""

from collections.abc import Callable, Iterable
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from rsm_scheduler.config.load import check_attack
from rsm_scheduler.config.model import Config
from rsm_scheduler.cycle.system import MAX_SENSORS
from rsm_scheduler.errors import InputError, amount, whole_number
from rsm_scheduler.estimation.sensors.base import Sensor
from rsm_scheduler.ros.parameters import TUNABLE


class Tuning:
    """Alpha, beta and policy limit each other, so one request's changes are judged together."""

    def __init__(self, node: Any, config: Config, models: Callable[[], list[Sensor]]) -> None:
        self.settings = {name: getattr(config.system, name) for name in TUNABLE}
        self._config = config
        self._models = models
        self._requested: dict[str, Any] = {}
        node.add_on_set_parameters_callback(self._judge)
        # rclpy sets a request's parameters one by one, and shows none of them the others.
        for service in node.services:
            if service.srv_type is SetParameters:
                service.callback = self._seeing_whole_requests(service.callback)

    def _seeing_whole_requests(self, serve: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        def serve_whole(request: Any, response: Any) -> Any:
            self._requested = _tunable(map(Parameter.from_parameter_msg, request.parameters))
            try:
                return serve(request, response)
            finally:
                self._requested = {}

        return serve_whole

    def _judge(self, parameters: list[Any]) -> Any:
        changes = _tunable(parameters)
        if changes:
            wanted, models = self.settings | changes | self._requested, self._models()
            alpha, beta, system = wanted["alpha"], wanted["beta"], self._config.system
            try:
                system.check_policy(str(wanted["policy"]), alpha, beta, models)
                check_attack(system, self._config.attacker, alpha, beta, len(models))
                amount("accuracy", wanted["accuracy"])
                whole_number("alpha", alpha, most=MAX_SENSORS)
            except InputError as error:
                return SetParametersResult(successful=False, reason=str(error))
            self.settings |= changes
        return SetParametersResult(successful=True)


def _tunable(parameters: Iterable[Any]) -> dict[str, Any]:
    return {each.name: each.value for each in parameters if each.name in TUNABLE}
