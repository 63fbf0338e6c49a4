"""Network namespaces for one benchmark. They need root and iproute2."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

HUB = "10.77.1.1"


def ip(words: str) -> None:
    subprocess.run(["ip", *words.split()], check=True)


@contextmanager
def namespaces(count: int) -> Iterator[list[list[str]]]:
    """The others can reach the first, at `HUB`, and not each other.

    Each is given as the command that runs another within it.
    """
    hub, *others = names = [f"swarmfront-bench-{os.getpid()}-{n}" for n in range(count)]
    with ExitStack() as stack:
        for name in names:
            ip(f"netns add {name}")
            stack.callback(ip, f"netns delete {name}")
            ip(f"-n {name} link set lo up")
        ip(f"netns exec {hub} sysctl -qw net.ipv4.ip_forward=0")
        for number, name in enumerate(others, 1):
            ip(f"-n {hub} link add to{number} up type veth peer wifi netns {name}")
            ip(f"-n {hub} address add 10.77.{number}.1/24 dev to{number}")
            ip(f"-n {name} address add 10.77.{number}.2/24 dev wifi")
            ip(f"-n {name} link set wifi up")
            ip(f"-n {name} route add default via 10.77.{number}.1")
        yield [["ip", "netns", "exec", name] for name in names]
