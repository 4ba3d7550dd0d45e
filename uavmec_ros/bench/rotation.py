"""How steady the service is over hours, and how near it comes to what the batteries allow.

    python -m uavmec_ros.bench.rotation config/moving_crowd.yaml --spares 0 3

Spares are added to the scenario's fleet, on pads beside its own. Every window counts, from take-off on. The
limit is the mean number of UAVs that flight, transit and charging times let be on station without end.
"""

import argparse
import dataclasses
import time
from pathlib import Path

import numpy as np

from uavmec_ros import Scenario, load_scenario
from uavmec_ros.dispatch.reach import holding
from uavmec_ros.sim.loop import HoveringLoop
from uavmec_ros.sim.world import World


def with_spares(scenario: Scenario, spares: int) -> Scenario:
    """A row of pads is continued. Any others are laid out."""
    fleet = scenario.fleet
    pads = fleet.pads
    if pads is not None and len(pads) > 1:
        step = np.subtract(pads[-1], pads[-2])
        pads = (*pads, *(tuple(pads[-1] + step * (spare + 1)) for spare in range(spares)))
    fleet = dataclasses.replace(fleet, size=fleet.size + spares, spares=fleet.spares + spares, pads=pads)
    return dataclasses.replace(scenario, fleet=fleet)


def fly(scenario: Scenario, duration_s: int, seed: int) -> dict[str, float]:
    loop = HoveringLoop(World(scenario, seed, steps_a_second=5), seed=seed)
    services, on_station, limits, lowest = [], [], [], 1.0
    for second in range(duration_s):
        services += loop.run_second()
        lowest = min(lowest, float(loop.world.vehicles.charge.min()))
        on_station.append(loop.dispatcher.sites_held)
        if second % 300 == 299 and (plan := loop.dispatcher.plan) and plan.deployment.uav_ids:
            limits.append(holding(scenario, loop.tracker.pads, plan.deployment.positions).limit)
    shares = np.array([service.served / service.devices for service in services])
    device_hours = sum(service.devices * service.window_s for service in services) / 3600
    return {
        "mean": shares.mean(),
        "5th percentile": np.percentile(shares, 5),
        "ratio": np.percentile(shares, 5) / shares.mean(),
        "handovers a device an hour": sum(service.handovers for service in services) / device_hours,
        "UAVs with a site, in the second half": np.mean(on_station[duration_s // 2 :]),
        "limit": np.mean(limits),
        "lowest battery": lowest,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("scenario", type=Path)
    parser.add_argument("--spares", type=int, nargs="+", default=[0])
    parser.add_argument("--seeds", type=int, nargs="+", default=list(range(5)))
    parser.add_argument("--duration", type=int, default=5400, help="simulated seconds")
    arguments = parser.parse_args()
    for spares in arguments.spares:
        scenario = with_spares(load_scenario(arguments.scenario), spares)
        for seed in arguments.seeds:
            started_s = time.process_time()
            figures = "; ".join(
                f"{name} {value:.3g}" for name, value in fly(scenario, arguments.duration, seed).items()
            )
            taken_s = time.process_time() - started_s
            print(f"{scenario.fleet.size} UAVs, seed {seed}: {figures}; {taken_s:.0f} s", flush=True)


if __name__ == "__main__":
    main()
