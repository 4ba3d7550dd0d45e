"""Measure the loop over ROS 2, from odometry and `metrics`.

    python -m uavmec_ros.bench.live service     delivered against planned service, for each example
    python -m uavmec_ros.bench.live loss        the time from a UAV's time-out to the next plan
    python -m uavmec_ros.bench.live scale       the pace with 200 UAVs and 20,000 devices
    python -m uavmec_ros.bench.live partition   20% packet loss and a 10 s partition (needs root, ip, nft)

Run it at a checkout's root, whose example scenarios it reads. Each run keeps to this machine.
`partition` makes two network namespaces of its own, and removes them.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
import yaml

from uavmec_ros.bench.namespaces import AIR, GROUND, SIDE, drop_on_cable, inside, run_again_inside
from uavmec_ros.bench.scale import HOVERING, write_city
from uavmec_ros.codec import decode
from uavmec_ros.flight.tracking import UAV_TIMEOUT_S
from uavmec_ros.model.objectives import Objective
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.common.running import spin
from uavmec_ros.nodes.launch.description import SwarmLaunch
from uavmec_ros.nodes.launch.observer import Observer
from uavmec_ros.nodes.launch.processes import NodeProcesses, node_command
from uavmec_ros.sim.meter import Service

CONFIG = Path("config").resolve()
SCALE_S = 240
"""Long enough for the swarm to fly out, which is when the nodes have the most to do."""


def example(folder: Path, name: str, fleet: dict[str, Any] | None = None, **keys: Any) -> str:
    """One of the example scenarios, with some keys replaced; a key that is None is dropped."""
    spec = yaml.safe_load((CONFIG / f"{name}.yaml").read_text())
    spec = spec | {"devices": str(CONFIG / spec["devices"]), "fleet": spec["fleet"] | (fleet or {})} | keys
    spec["fleet"] = {key: value for key, value in spec["fleet"].items() if value is not None}
    (folder / "scenario.yaml").write_text(yaml.safe_dump({k: v for k, v in spec.items() if v is not None}))
    return str(folder / "scenario.yaml")


class Watch(Observer):
    """Keeps every plan and window, with the simulated time at which it came."""

    def __init__(self, launch: SwarmLaunch) -> None:
        super().__init__(launch)
        self.plans: list[Any] = []
        self.windows: list[Service] = []
        self.warnings: set[str] = set()
        self.listen(topics.PLAN, self.plans.append)
        self.listen(topics.METRICS, lambda message: self.windows.append(decode.read_metrics(message)))
        self.listen(topics.DIAGNOSTICS, lambda array: self.warnings.update(_warnings(array)))

    def until(self, done: Callable[[], object]) -> None:
        spin(self, lambda: bool(done()))

    def settle(self) -> None:
        book = self.logbook
        self.until(lambda: book.plan and book.on_station == len(book.plan.solution.uav_ids))

    def fly(self, seconds: float) -> list[Service]:
        """The windows that lie wholly within the next `seconds`."""
        from_s = self.now_s
        self.until(lambda: self.now_s >= from_s + seconds)
        return [window for window in self.windows if window.time_s - window.window_s >= from_s]

    def delivered(self, windows: list[Service]) -> str:
        plan, served = self.plans[-1], np.mean([window.served for window in windows])
        line = f"delivered {served:.1f} of {plan.served} planned ({served / plan.served:.1%})"
        if Objective(plan.objective).rules.score_is_latency:
            line += f", mean {np.mean([w.latency_mean_s for w in windows]):.4f} s against {plan.score:.4f} s"
        return f"{line}; closest approach {self.logbook.closest_m:.1f} m"


def _warnings(array: Any) -> list[str]:
    return [f"{status.name}: {status.message}" for status in array.status if status.level != status.OK]


@contextmanager
def running(
    scenario: str, time_scale: float, prefix_of: Callable[[str], list[str]] = lambda name: []
) -> Iterator[Watch]:
    launch = SwarmLaunch(scenario=scenario, time_scale=time_scale)
    commands = {
        name: [*prefix_of(name), *node_command(name, values), "--log-level", "error"]
        for name, values in launch.nodes(launch.check().objective).items()
    }
    with NodeProcesses(commands) as nodes, ExitStack() as cleanup:
        rclpy.init(args=["", "--ros-args", "--log-level", "error"])
        cleanup.callback(rclpy.try_shutdown)
        watch = Watch(launch)
        cleanup.callback(watch.destroy_node)
        yield watch
        nodes.check()


def service(folder: Path) -> None:
    for name in ("fewest_uavs", "most_served", "lowest_latency"):
        with running(example(folder, name), 20) as watch:
            watch.settle()
            watch.fly(20)
            print(f"{name}: {watch.delivered(watch.fly(300))}")


def loss(folder: Path) -> None:
    silent_from_s = 40
    fault = {"at_s": silent_from_s, "kind": "uav_silent", "target": "uav_1"}
    fleet = {"size": 7, "spares": 1, "pads": [[-150 + 20 * i, -20] for i in range(6)] + [[-100, -200]]}
    with running(example(folder, "most_served", fleet, faults=[fault]), 1) as watch:
        watch.until(lambda: watch.plans and "uav_1" not in watch.plans[-1].uav_ids)
        assert "uav_1" in watch.plans[0].uav_ids
        delay_s = decode.seconds(watch.plans[-1].header.stamp) - silent_from_s - UAV_TIMEOUT_S
        print(f"a plan for {len(watch.plans[-1].uav_ids)} UAVs came {delay_s:.2f} s after the time-out")


def scale(folder: Path) -> None:
    for objective in HOVERING:
        with running(str(write_city(folder, objective, uavs=200, devices=20_000)), 1) as watch:
            watch.until(lambda: watch.plans)
            started_s = time.monotonic()
            windows = watch.fly(SCALE_S)
            pace = SCALE_S / (time.monotonic() - started_s)
            print(f"{objective}: {pace:.2f} times real time, asked for 1; {len(watch.plans)} plans")
            print(watch.delivered(windows[-3:]), *sorted(watch.warnings)[:5], sep="\n", flush=True)


def partition(folder: Path) -> None:
    if SIDE not in os.environ:
        raise SystemExit(run_again_inside(AIR, __spec__.name))
    drop_on_cable(20)
    with running(
        example(folder, "most_served"), 1, lambda name: [] if name == "sim" else inside(GROUND)
    ) as watch:
        watch.until(lambda: watch.logbook.flown_s > 35)  # in mid-flight
        drop_on_cable(100)
        watch.fly(10)
        drop_on_cable(20)
        watch.settle()
        watch.fly(5)
        windows = watch.fly(30)
        print(f"{watch.delivered(windows)}; {len(watch.plans)} plans", *sorted(watch.warnings), sep="\n")


def main() -> None:
    measures = {measure.__name__: measure for measure in (service, loss, scale, partition)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("measure", choices=measures)
    if SIDE not in os.environ:
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", "7")
    with tempfile.TemporaryDirectory() as folder:
        measures[parser.parse_args().measure](Path(folder))


if __name__ == "__main__":
    main()
