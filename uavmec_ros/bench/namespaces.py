"""Two network namespaces joined by a cable, for measurements across a link. It needs root, ip and nft."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

AIR, GROUND = "uavmec-air", "uavmec-ground"
SIDE = "UAVMEC_SIDE"
"""The environment variable that tells a process which namespace it was put in."""


def run_again_inside(side: str, module: str) -> int:
    """Make the namespaces, run this command in one of them, and remove them. Returns its exit code."""
    # Discovery may range over the subnet, since that is the one cable. Shared memory would go round it.
    transport = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    with _two_namespaces():
        command = [*inside(side), sys.executable, "-m", module, *sys.argv[1:]]
        return subprocess.run(command, env=os.environ | transport | {SIDE: side}).returncode


def inside(side: str) -> list[str]:
    """What to put before a command, to run it in a namespace."""
    return ["ip", "netns", "exec", side]


def drop_on_cable(percent: int) -> None:
    """Of the packets that cross the cable, in each direction."""
    share = "" if percent == 100 else f"numgen random mod 100 < {percent}"
    for side in (AIR, GROUND):
        drop(side, f'iifname "cable" {share}')


def drop(side: str, *matches: str) -> None:
    """Drop the packets that arrive in a namespace and fit one of nftables' `matches`, and no others."""
    rules = "".join(f"{match} drop; " for match in matches)
    table = f"table inet loss {{ chain input {{ type filter hook input priority 0; {rules}}}; }}"
    subprocess.run(
        [*inside(side), "nft", "-f", "-"], input=f"flush ruleset\n{table}\n", text=True, check=True
    )


@contextmanager
def _two_namespaces() -> Iterator[None]:
    def ip(words: str) -> None:
        subprocess.run(["ip", *words.split()], check=True)

    with ExitStack() as cleanup:
        for side in (AIR, GROUND):
            ip(f"netns add {side}")
            cleanup.callback(ip, f"netns delete {side}")
        ip(f"link add cable netns {AIR} type veth peer name cable netns {GROUND}")
        for host, side in enumerate((AIR, GROUND), start=1):
            for words in (f"address add 10.77.0.{host}/24 dev cable", "link set cable up", "link set lo up"):
                ip(f"-n {side} {words}")
        yield
