"""How steady the service is over hours, and whether the fleet that `uavmec plan` names holds its plan.

    python -m uavmec_ros.bench.rotation steady config/moving_crowd.yaml --spares 0 3
    python -m uavmec_ros.bench.rotation sizing config/most_served.yaml

`steady` adds spares to the scenario's fleet. Every window counts, from take-off on. Its limit is the mean
number of UAVs that flight, transit and charging times let be on station without end.

`sizing` flies the scenario's own fleet for as long as it is said to hold the plan; then the fleet that is
said to hold it without end, and one with a UAV less. The crowd stands still.
"""

import argparse
import dataclasses
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from uavmec_ros import Scenario, load_scenario, solve
from uavmec_ros.dispatch.reach import holding
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.model.scenario import CrowdSettings
from uavmec_ros.sim.loop import HoveringLoop
from uavmec_ros.sim.world import World

STEPS_A_SECOND = 5
LIMIT_EVERY_S = 300


def with_fleet(scenario: Scenario, serving: int, spares: int) -> Scenario:
    """A row of pads is continued, and a list of CPUs repeated."""
    fleet, size = scenario.fleet, serving + spares
    pads = fleet.pads
    if pads is not None and len(pads) > 1:
        step = np.subtract(pads[-1], pads[-2])
        pads = (*pads, *(tuple(pads[-1] + step * (extra + 1)) for extra in range(size)))[:size]
    cpu_hz = tuple(np.resize(fleet.cpu_hz, size))
    fleet = dataclasses.replace(fleet, size=size, spares=spares, pads=pads, cpu_hz=cpu_hz)
    return dataclasses.replace(scenario, fleet=fleet)


def steady(scenario: Scenario, duration_s: int, seed: int) -> str:
    loop = HoveringLoop(World(scenario, seed, STEPS_A_SECOND), seed=seed)
    services, on_station, limits, lowest = [], [], [], 1.0
    for second in range(1, duration_s + 1):
        services += loop.run_second()
        lowest = min(lowest, float(loop.world.vehicles.charge.min()))
        on_station.append(loop.dispatcher.on_station)
        if second % LIMIT_EVERY_S == 0 and (plan := loop.dispatcher.plan) and plan.deployment.uav_ids:
            limits.append(holding(scenario, loop.tracker.pads, plan.deployment.positions).limit)
    shares = np.array([service.served / service.devices for service in services])
    low = np.percentile(shares, 5)
    device_hours = sum(service.devices * service.window_s for service in services) / 3600
    handovers = sum(service.handovers for service in services) / device_hours
    held = np.mean(on_station[duration_s // 2 :])
    return (
        f"mean {shares.mean():.1%}; 5th percentile {low:.1%}, or {low / shares.mean():.3f} of that; "
        f"{handovers:.1f} handovers a device an hour; {held:.2f} on station in the second half, "
        f"against a limit of {np.mean(limits):.2f}; lowest battery {lowest:.1%}"
    )


def sizing(scenario: Scenario, duration_s: int) -> Iterator[str]:
    scenario = dataclasses.replace(scenario, crowd=CrowdSettings())
    serving = with_fleet(scenario, scenario.fleet.size - scenario.fleet.spares, 0)
    sites = solve(with_margins(serving)).deployment.positions
    held = holding(scenario, lay_out_pads(scenario), sites)
    if held.hold_s < duration_s:
        stated = dataclasses.replace(scenario.fleet, operation_s=held.hold_s)
        figures = _staffing(dataclasses.replace(scenario, fleet=stated), len(sites), int(held.hold_s))
        yield f"{scenario.fleet.size} UAVs for {held.hold_s / 60:.0f} min: {figures}"
    for size in (held.uavs_needed, held.uavs_needed - 1) if held.uavs_needed else ():
        larger = with_fleet(scenario, len(sites), max(size - len(sites), 0))
        yield f"{size} UAVs: {_staffing(larger, len(sites), duration_s)}"


def _staffing(scenario: Scenario, sites: int, duration_s: int) -> str:
    """From when all the `sites` first have a UAV."""
    loop = HoveringLoop(World(scenario, steps_a_second=STEPS_A_SECOND))
    counts = []
    for _ in range(duration_s):
        loop.run_second()
        counts.append(loop.dispatcher.on_station)
    full = np.array(counts) >= sites
    return f"all {sites} sites are held for {full[full.argmax() :].mean():.1%} of the time"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("measure", choices=("steady", "sizing"))
    parser.add_argument("scenario", type=Path)
    parser.add_argument("--spares", type=int, nargs="+", default=[0])
    parser.add_argument("--seeds", type=int, nargs="+", default=list(range(5)))
    parser.add_argument("--duration", type=int, default=5400, help="simulated seconds")
    arguments = parser.parse_args()
    scenario = load_scenario(arguments.scenario)
    if arguments.measure == "sizing":
        for line in sizing(scenario, arguments.duration):
            print(line, flush=True)
        return
    fleet = scenario.fleet
    for spares in arguments.spares:
        larger = with_fleet(scenario, fleet.size - fleet.spares, fleet.spares + spares)
        for seed in arguments.seeds:
            print(
                f"{larger.fleet.size} UAVs, seed {seed}: {steady(larger, arguments.duration, seed)}",
                flush=True,
            )


if __name__ == "__main__":
    main()
