"""Starts PX4's simulator, its bridge to ROS and our nodes, on loopback, and ends them all."""

import os
import re
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path

from rsm_scheduler.errors import InputError
from rsm_scheduler.resources import share_folder

AGENT, NAMESPACE = "MicroXRCEAgent", "simulated"
SIH_QUADROTOR = "10040"
TRUTH = "vehicle_local_position_groundtruth"
SIMULATION = {
    "COM_RC_IN_MODE": "4",  # no radio control
    "SENS_EN_GPSSIM": "0",
    "UXRCE_DDS_PTCFG": "1",  # DDS on loopback
    "UXRCE_DDS_SYNCT": "0",  # Its own time runs slower than the machine's, so we follow that.
}


def find_build(path: Path) -> Path:
    """The folder with bin/px4. Everything else that is missing is named too."""
    places = path, path / "build/px4_sitl_default", path.parent.parent
    build = next((it for it in places if (it / "bin/px4").is_file()), None)
    needs = {
        f"PX4's simulator: {path} has no bin/px4; run 'make px4_sitl' in PX4's source": build,
        f"{AGENT} on the PATH: build eProsima's Micro-XRCE-DDS-Agent": shutil.which(AGENT),
        "px4_msgs, of the same release as PX4: build it, and source it": find_spec("px4_msgs"),
        "rsm_scheduler's nodes: build this package, and source it": find_spec("rsm_scheduler.msg"),
    }
    if missing := [need for need, found in needs.items() if not found]:
        raise InputError("\n  - ".join(["this flight lacks", *missing]))
    assert build is not None
    return build.absolute()


def isolate() -> None:
    """Call it before ROS starts. A real vehicle must never hear this flight's commands."""
    os.environ.pop("ROS_STATIC_PEERS", None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)


def px4_parameters() -> dict[str, str]:
    lines = (share_folder() / "config/px4_uwb.params").read_text().splitlines()
    rows = (line.split() for line in lines if not line.startswith("#"))
    return {name: value for _, _, name, value, _ in rows}


class Processes(ExitStack):
    """Each writes its log into `folder`."""

    def __init__(self, build: Path, folder: Path) -> None:
        super().__init__()
        self._build, self._folder = build, folder
        self._instance = str(100 + os.getpid() % 100)  # PX4 allows one process for each.
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def start_px4(self) -> None:
        port, home = str(_free_port()), self._folder / "px4"
        self._start("agent", AGENT, "udp4", "--port", port)
        # PX4 takes its start-up scripts from the PATH. An empty one leaves MAVLink's ports shut.
        home.mkdir()
        (home / "px4-rc.mavlink").touch()
        parameters = px4_parameters() | SIMULATION
        environment = {f"PX4_PARAM_{name}": value for name, value in parameters.items()} | {
            "PATH": f"{home}{os.pathsep}{os.environ['PATH']}",
            "PX4_SYS_AUTOSTART": SIH_QUADROTOR,
            "PX4_SIMULATOR": "sihsim",
            "PX4_UXRCE_DDS_NS": NAMESPACE,
            "PX4_UXRCE_DDS_PORT": port,
        }
        options = "-d", "-i", self._instance, "-w", str(home), str(self._build / "etc")
        self._start("px4", self._build / "bin/px4", *options, **environment)

    def start_nodes(self, config: Path) -> None:
        settings = {"config": config, "namespace": NAMESPACE, "out": self._folder / "run"}
        arguments = (f"{name}:={value}" for name, value in settings.items())
        self._start("rsm", "rsm", "launch", "deploy", "use_sim_time:=true", *arguments)

    def truth(self) -> tuple[float, float, float, float]:
        """Seconds, east, north and up. The bridge does not carry them, but PX4 prints them."""
        listener = self._build / "bin/px4-listener"
        command = [str(listener), "--instance", self._instance, TRUTH]
        printed = subprocess.run(command, capture_output=True, text=True, timeout=5).stdout
        fields = dict(re.findall(r"^\s*(timestamp|x|y|z): (\S+)", printed, re.MULTILINE))
        if len(fields) < 4:
            self.check()
            raise InputError(f"PX4 does not print {TRUTH}, but: {printed[:200]!r}")
        microseconds, north, east, down = (float(fields[it]) for it in ("timestamp", *"xyz"))
        return microseconds / 1e6, east, north, -down

    def check(self) -> None:
        for name, process in self._running.items():
            if process.poll() is not None:
                raise InputError(f"{name} has ended; see {self._folder / name}.log")

    def _start(self, name: str, *command: str | Path, **environment: str) -> None:
        log = self.enter_context((self._folder / f"{name}.log").open("w"))
        self._running[name] = process = subprocess.Popen(
            command,
            env=os.environ | environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        self.callback(_end, process)


def _free_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _end(process: "subprocess.Popen[bytes]") -> None:
    """With whatever it has started in its own group."""
    process.send_signal(signal.SIGINT)
    with suppress(subprocess.TimeoutExpired):
        process.wait(12)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
