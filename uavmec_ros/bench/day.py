"""Fly a whole day of a crowd trace without ROS, and compare three ways to serve it.

    python -m uavmec_ros.bench.day TRACE.csv --scale 0.02

The trace has rows of `time_s,id,lat,lon,count`. Tasks, radio and UAVs are those of HOLD's paper.

- calm: `auto`, moving a UAV only when that pays;
- fixed: the sites that `auto` finds for the day's average crowd, held all day;
- blind: `hold`, whose every new plan is flown.

All three have the same batteries, spares, position error and live associations.
"""

import argparse
import dataclasses
import resource
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely
import yaml
from scipy.spatial.distance import pdist

from uavmec_ros import Airspace, Devices, Plan, Scenario, load_scenario, solve
from uavmec_ros.bench.scenarios import town
from uavmec_ros.dispatch.dispatcher import ReplanSettings
from uavmec_ros.dispatch.next_plan import replan
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.planners.association import associate
from uavmec_ros.sim.crowd import crowd_for
from uavmec_ros.sim.loop import HoveringLoop
from uavmec_ros.sim.world import World

DAY_S, SERVING, SPARES, REPLAN_S = 86_400, 8, 10, 120
DECIDE_S = 3  # the nodes decide more often; this keeps a day to a few minutes
STRATEGIES = {"calm": ("auto", 120), "fixed": ("auto", 120), "blind": ("hold", 0)}


def day_scenario(trace: Path, scale: float) -> Scenario:
    paper = town(0, devices=1, uavs=1, side_m=1)
    fields = {
        name: float(values[0]) for name, values in paper.devices.fields.items() if not np.isnan(values[0])
    }
    spec = {
        "format": 1,
        "objective": str(paper.objective),
        "device_defaults": fields,
        "radio": {"model": paper.radio.model, **dataclasses.asdict(paper.radio)},
        "trace": {"file": str(trace.resolve()), "scale": scale},
        "fleet": {
            "size": SERVING + SPARES,
            "spares": SPARES,
            "cpu_hz": 1e10,
            "altitude_m": 50,
            "range_m": [100, 190],
            "min_separation_m": 10,
        },
        "area": [[-9e3, -9e3], [9e3, -9e3], [9e3, 9e3], [-9e3, 9e3]],
    }
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        yaml.safe_dump(spec, file)
        file.flush()
        scenario = load_scenario(file.name)
    area = shapely.MultiPoint(average_crowd(scenario).xy).envelope.buffer(200, join_style="mitre")
    fleet = dataclasses.replace(scenario.fleet, pads=((0, 0),))
    return dataclasses.replace(scenario, airspace=Airspace(area), fleet=fleet)


def average_crowd(scenario: Scenario) -> Devices:
    """Each device, with the chance that it is present at a random time of the day."""
    rng = np.random.default_rng(0)
    crowd, presence = crowd_for(scenario, rng), []
    for _ in range(96):
        presence.append(crowd.present.copy())
        crowd.step(DAY_S / 96)
    return crowd.devices.subset(rng.random(len(crowd.devices)) < np.mean(presence, axis=0))


def fixed_sites(scenario: Scenario) -> Callable[..., Plan]:
    """In place of `replan`: keep the sites, and the UAVs at them, whatever the demand."""
    fleet = dataclasses.replace(scenario.fleet, size=SERVING, spares=0)
    plan = solve(with_margins(dataclasses.replace(scenario, fleet=fleet, devices=average_crowd(scenario))))

    def keep(scenario: Scenario, standing: Plan | None, **_: object) -> Plan:
        held = [] if standing is None else list(standing.deployment.positions)
        vacant = [
            site for site in plan.deployment.positions if not any(np.array_equal(site, own) for own in held)
        ]
        sites = dict(zip(scenario.fleet.ids, held + vacant, strict=False))
        deployment = associate(scenario, dict(enumerate(sites.values()))).with_uavs(sites)
        return dataclasses.replace(plan, solution=deployment)

    return keep


def fly_day(scenario: Scenario, strategy: str, duration_s: int) -> dict[str, str]:
    planner, horizon_s = STRATEGIES[strategy]
    settings = ReplanSettings(replan_interval_s=REPLAN_S, calm_horizon_s=horizon_s)
    method = fixed_sites(scenario) if strategy == "fixed" else replan
    loop = HoveringLoop(World(scenario, steps_a_second=5), settings, method, planner=planner)
    vehicles, started_s, totals, memory_mb = loop.world.vehicles, time.process_time(), np.zeros(3), []
    closest_m, lowest_charge, flown_m = np.inf, 1.0, 0.0
    for second in range(1, duration_s + 1):
        for service in loop.run_second(decide=second % DECIDE_S == 1):
            totals += service.served, service.devices, service.handovers
        speed_mps = np.linalg.norm(vehicles.velocity, axis=1)
        flown_m += speed_mps[speed_mps > 1].sum()
        closest_m = min(closest_m, pdist(vehicles.position).min())
        lowest_charge = min(lowest_charge, vehicles.charge.min())
        if second % (duration_s // 2) == 0 or second == duration_s // 24:
            memory_mb.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
    return {
        "served": f"{totals[0] / totals[1]:.1%}",
        "handovers": f"{totals[2]:.0f}",
        "flown": f"{flown_m / 1000:.0f} km",
        "closest approach": f"{closest_m:.1f} m",
        "lowest battery": f"{lowest_charge:.1%}",
        "peak memory after 1 h, 12 h and 24 h": f"{memory_mb} MB",
        "CPU": f"{time.process_time() - started_s:.0f} s",
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("trace", type=Path)
    parser.add_argument(
        "--scale", type=float, default=0.02, help="devices for each one that the trace counts"
    )
    parser.add_argument("--strategies", nargs="+", choices=STRATEGIES, default=list(STRATEGIES))
    parser.add_argument("--duration", type=int, default=DAY_S, help="simulated seconds")
    arguments = parser.parse_args()
    scenario = day_scenario(arguments.trace, arguments.scale)
    for strategy in arguments.strategies:
        figures = fly_day(scenario, strategy, arguments.duration)
        print(f"{strategy}: " + "; ".join(f"{name} {value}" for name, value in figures.items()), flush=True)


if __name__ == "__main__":
    main()
