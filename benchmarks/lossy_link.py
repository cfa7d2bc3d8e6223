"""Two network namespaces joined by a link that loses packets.

Frames pass through this process between two TAP devices, so no kernel module for loss is needed.
Neither namespace has any other way out.
"""

import fcntl
import os
import random
import select
import struct
import subprocess
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

TUNSETIFF, TAP_WITHOUT_HEADER = 0x400454CA, 0x1002
ADDRESSES = {"air": "10.77.0.1", "ground": "10.77.0.2"}


@dataclass
class Link:
    scratch: Path
    loss: float = 0.0
    passed: int = 0
    dropped: int = 0

    @staticmethod
    def namespace(side: str) -> str:
        return f"rsm{os.getpid()}{side}"

    def command(self, side: str, command: list[str]) -> list[str]:
        """Runs on one side, with the other as its only ROS peer."""
        (peer,) = (address for other, address in ADDRESSES.items() if other != side)
        # Each side gets a /dev/shm of its own, or DDS could carry messages past the link.
        (memory := self.scratch / side).mkdir(exist_ok=True)
        private_memory = ["sh", "-c", 'mount --bind "$0" /dev/shm && exec "$@"', str(memory)]
        inside = ["ip", "netns", "exec", self.namespace(side), *private_memory]
        return [*inside, "env", f"ROS_STATIC_PEERS={peer}", *command]


@contextmanager
def lossy_link() -> Iterator[Link]:
    with ExitStack() as stack:
        link, stop = Link(Path(stack.enter_context(TemporaryDirectory()))), threading.Event()
        taps = [_make_side(stack, link.namespace(side), ADDRESSES[side]) for side in ADDRESSES]
        carrier = threading.Thread(target=_carry, args=(taps, link, stop))
        carrier.start()
        stack.callback(carrier.join)
        stack.callback(stop.set)
        yield link


def _make_side(stack: ExitStack, namespace: str, address: str) -> int:
    _ip("netns", "add", namespace)
    stack.callback(_ip, "netns", "delete", namespace)
    tap, device = os.open("/dev/net/tun", os.O_RDWR), namespace[:15]
    stack.callback(os.close, tap)
    fcntl.ioctl(tap, TUNSETIFF, struct.pack("16sH", device.encode(), TAP_WITHOUT_HEADER))
    _ip("link", "set", device, "netns", namespace)
    _ip("-n", namespace, "address", "add", f"{address}/24", "dev", device)
    for name in ("lo", device):
        _ip("-n", namespace, "link", "set", name, "up")
    return tap


def _carry(taps: list[int], link: Link, stop: threading.Event) -> None:
    chance = random.Random(0)
    while not stop.is_set():
        for tap in select.select(taps, [], [], 0.1)[0]:
            frame = os.read(tap, 2**16)
            if chance.random() < link.loss:
                link.dropped += 1
            else:
                link.passed += 1
                with suppress(OSError):
                    os.write(taps[1 - taps.index(tap)], frame)


def _ip(*arguments: str) -> None:
    subprocess.run(["ip", *arguments], check=True, capture_output=True)
