"""Real nodes in real processes, and a probe node that talks to them."""

import fcntl
import os
import signal
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import rclpy
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter

from rsm_scheduler.drivers import topics
from rsm_scheduler.drivers.decoding import decode
from rsm_scheduler.ros import qos
from rsm_scheduler.ros.encoding import encode, message_class, set_stamp, set_vector
from rsm_scheduler.ros.launching.bag_commands import installed_executable
from support.sensors import POINT

PATIENCE = 90


def claim_domain(stack):
    """A ROS domain that no other test on this machine is using."""
    for domain in range(1, 100):
        path = Path(tempfile.gettempdir(), f"rsm_domain_{os.getuid()}_{domain}")
        lock = os.open(path, os.O_CREAT | os.O_RDWR)
        stack.callback(os.close, lock)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            continue
        return domain
    raise RuntimeError("no free ROS domain")


class Rig(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.logs, self._started = folder, {}, []
        domain = claim_domain(self)
        self.environment = os.environ | {
            "ROS_DOMAIN_ID": str(domain),
            "ROS_LOG_DIR": str(folder),
            "PYTHONFAULTHANDLER": "1",
        }
        context = rclpy.Context()
        context.init(args=[], domain_id=domain)
        self.callback(context.try_shutdown)
        self.node = rclpy.create_node("probe", context=context)
        self.callback(self.node.destroy_node)
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(self.node)
        self.callback(self.executor.shutdown)

    def start(self, *command):
        log = self.folder / f"process_{len(self.logs)}.log"
        with log.open("w") as file:
            process = psutil.Popen(
                [str(word) for word in command],
                env=self.environment,
                cwd=self.folder,
                stdout=file,
                stderr=subprocess.STDOUT,
            )
        self.logs[process.pid] = log
        self._started.append(process)
        self.callback(self._end, process)
        return process

    def start_node(self, name, config, *ros_arguments, **parameters):
        settings = [f"{key}:={value}" for key, value in ({"config": config} | parameters).items()]
        flags = [word for setting in settings for word in ("-p", setting)]
        return self.start(
            installed_executable(f"{name}_node"), "--ros-args", *flags, *ros_arguments
        )

    def launch(self, graph, **arguments):
        settings = [f"{name}:={value}" for name, value in arguments.items()]
        return self.start(installed_executable("rsm"), "launch", graph, *settings)

    def output(self, process):
        return self.logs[process.pid].read_text()

    def finish(self, process, signal_number=None):
        if signal_number:
            process.send_signal(signal_number)
        self.wait(lambda: process.poll() is not None)
        assert "Traceback" not in self.output(process)
        return process.returncode

    def wait(self, condition):
        give_up = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < give_up, self._post_mortem()
            self.executor.spin_once(timeout_sec=0.05)
        return result

    def wait_for_new(self, messages, condition=lambda message: True, count=1):
        """The newest of `count` messages, from now on, that meet the condition."""
        start = len(messages)

        def matches():
            return [message for message in messages[start:] if condition(message)][count - 1 :]

        return self.wait(matches)[-1]

    def listen(self, topic, message, profile=None):
        received = []
        profile = profile or qos.reliable(1000)
        self.node.create_subscription(
            message_class(message), topic, lambda m: received.append(m), profile
        )
        return received

    def records(self, topic, namespace="", profile=qos.LOSSLESS):
        received, name = [], topics.resolve(namespace, topic.name)
        kind = message_class(topic.message)
        self.node.create_subscription(
            kind, name, lambda m: received.append(decode(topic.record, m)), profile
        )
        return received

    def statuses(self):
        """The newest diagnostic status of each name."""
        newest, kind = {}, message_class(topics.DIAGNOSTICS_MESSAGE)
        self.node.create_subscription(
            kind, "/diagnostics", lambda m: newest.update({s.name: s for s in m.status}), 100
        )
        return newest

    def wait_for_status(self, statuses, name, text):
        return self.wait(
            lambda: name in statuses and text in statuses[name].message and statuses[name]
        )

    def repeat(self, topic, message, make, period=0.02):
        """Publishes what `make` returns, best-effort, as a driver does. None is a pause."""
        publisher = self.node.create_publisher(message_class(message), topic, qos.any_publisher(10))

        def publish():
            if (made := make()) is not None:
                publisher.publish(made)

        return self.node.create_timer(period, publish)

    def repeat_record(self, topic, make):
        return self.repeat(topic.name, topic.message, lambda: encode(make()), 0.05)

    def drive(self, topic, position=(1, 2), **options):
        return self.repeat(topic, POINT, lambda: point(position, **options))

    def connect(self, service, name):
        """A client that has been answered, to an empty request, which changes nothing.

        A service counts as ready before it has found the client, and until then a request or its
        answer may be lost (rmw_fastrtps issue 842).
        """
        client, knocks = self.node.create_client(service, name), []
        self.wait(client.service_is_ready)

        def knock():
            knocks.append(client.call_async(service.Request()))

        knock()
        again = self.node.create_timer(0.5, knock)
        self.wait(lambda: any(it.done() for it in knocks))
        self.node.destroy_timer(again)
        return client

    def call(self, service, name, **fields):
        client = self.connect(service, name)
        future = client.call_async(service.Request(**fields))
        self.wait(future.done)
        self.node.destroy_client(client)
        return future.result()

    def set_parameter(self, node, name, value):
        return self.load_parameters(node, **{name: value})[0]

    def load_parameters(self, node, **values):
        """In one request, as `ros2 param load` sends them."""
        parameters = [Parameter(key, value=it).to_parameter_msg() for key, it in values.items()]
        return self.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results

    def get_parameter(self, node, name):
        return self.call(GetParameters, f"{node}/get_parameters", names=[name]).values[0]

    def _post_mortem(self):
        """The logs, in which each node has said where it stood: hung, or waiting for a message."""
        running = [process for process in self._started if process.poll() is None]
        nodes = [node for it in running for node in it.children(recursive=True) or [it]]
        for node in nodes:
            with suppress(psutil.NoSuchProcess):
                node.send_signal(signal.SIGABRT)
        psutil.wait_procs(nodes, timeout=5)
        return "".join(log.read_text() for log in self.logs.values())

    def _end(self, process):
        if process.poll() is None:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(20)
            except psutil.TimeoutExpired:
                process.kill()


def point(position, stamp=None):
    message = message_class(POINT)()
    set_stamp(message.header.stamp, time.time_ns() if stamp is None else stamp)
    set_vector(message.point, position)
    return message


def is_near(position, tolerance=0.05):
    return lambda report: max(abs(report.state[: len(position)] - position)) < tolerance
