"""Fly random transitions among no-fly zones, and look for breaches in the vehicles' true positions.

    python -m uavmec_ros.bench.transitions --count 1000

Each transition has 2 to 50 UAVs, in an area with a notch and up to five zones. They take off, get a
second set of sites in mid-flight, for which some are no longer needed, and settle. Sites are often
packed as tightly as the clearance allows, UAVs may differ in CPU, and some fleets may not rise above
their band.
"""

import argparse
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial.distance import pdist

from uavmec_ros import Airspace, Fleet, LogDistance, Objective, Scenario
from uavmec_ros.flight.matching import match_sites
from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.flight.setpoints import Setpoints
from uavmec_ros.flight.supervisor import FlightSupervisor
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.site.corridor import corridor
from uavmec_ros.sim.loop import LEAD_S
from uavmec_ros.sim.vehicles import Vehicles

STEP_S, STEPS_A_CALL, GIVE_UP_S = 0.1, 2, 5000


class TransitionOutcome(NamedTuple):
    uavs: int
    closest_m: float
    airspace_breaches: int
    stranded: int
    seconds: float


def random_scenario(rng: np.random.Generator, most_uavs: int) -> Scenario:
    side_m = rng.uniform(350, 700)
    band = [(50, 50), (20, 20), (20, 80)][rng.integers(3)]
    area = shapely.box(0, 0, side_m, side_m).difference(
        shapely.box(0.45 * side_m, 0.7 * side_m, 0.6 * side_m, side_m)
    )
    zones = [
        shapely.MultiPoint(rng.uniform(0, side_m, 2) + rng.normal(0, side_m / 14, (6, 2))).convex_hull
        for _ in range(rng.integers(1, 6))
    ]
    size = int(rng.integers(2, most_uavs + 1))
    fleet = Fleet(
        size=size,
        cpu_hz=tuple(rng.integers(1, rng.choice([2, 4]), size).tolist()),
        altitude_m=band,
        ceiling_m=band[1] if rng.random() < 0.25 else None,
        min_separation_m=10,
    )
    radio = LogDistance(bandwidth_hz=1, noise_dbm=0, gain_at_1m_db=0, exponent=2)
    scenario = Scenario(
        objective=Objective.LOWEST_LATENCY, fleet=fleet, radio=radio, airspace=Airspace(area, zones)
    )
    # Zones may wall pockets off, to which no UAV could ever fly; draw those again.
    parts = shapely.get_parts(scenario.airspace.shrunk(fleet.position_error_m).free)
    return scenario if len(parts) == 1 else random_scenario(rng, most_uavs)


def random_sites(rng: np.random.Generator, fleet: Fleet, airspace: Airspace, share: float) -> Floats:
    """Sites in a few clusters for about `share` of the UAVs; NaN for the rest."""
    goals = np.full((fleet.size, 3), np.nan)
    space = corridor(airspace, *fleet.altitude_m)
    centres = space.outline.sample(rng, int(rng.integers(1, 6)))
    sites = np.empty((0, 3))
    spread_m = rng.choice([10.0, 40.0, 200.0])
    for uav in np.flatnonzero(rng.random(fleet.size) < share):
        for tries in range(10**4):
            xy = rng.choice(centres) + rng.normal(0, spread_m + tries / 4, 2)
            goals[uav] = space.above(xy, rng.uniform(*fleet.altitude_m))
            if np.all(np.linalg.norm(sites - goals[uav], axis=1) >= fleet.clearance_m):
                break
        sites = np.vstack([sites, goals[uav]])
    return goals


def transition(seed: int, most_uavs: int = 50) -> TransitionOutcome:
    rng = np.random.default_rng(seed)
    scenario = random_scenario(rng, most_uavs)
    fleet, pads = scenario.fleet, lay_out_pads(scenario)
    inner = scenario.airspace.shrunk(fleet.position_error_m)
    tracker = Tracker(scenario)
    supervisor = FlightSupervisor(scenario, tracker)
    setpoints = Setpoints(pads)
    vehicles = Vehicles(scenario, pads, rng)
    everyone = np.arange(fleet.size)

    def send(share: float) -> Floats:
        sites = random_sites(rng, fleet, inner, share)
        wanted = ~np.isnan(sites[:, 0])
        uavs = match_sites(sites[wanted], fleet.cpus_hz[wanted], vehicles.position, fleet.cpus_hz)
        supervisor.head_for({fleet.ids[uav]: site for uav, site in zip(uavs, sites[wanted], strict=True)}, 1)
        return tracker.goals(dict(zip(uavs, sites[wanted], strict=True)))

    for handshake, pad in zip(supervisor.handshakes, pads, strict=True):
        handshake.hear(Trajectory.hold(0.0, pad))
    goals = send(1.0)
    switch_s = rng.uniform(10, 120)
    time_s = end_s = 0.0
    track = []
    while time_s < min(end_s + 5, GIVE_UP_S) or time_s < switch_s + 1:
        if switch_s <= time_s < switch_s + STEP_S * STEPS_A_CALL:
            goals = send(0.75)
        tracker.tick(time_s)
        tracker.update(everyone, vehicles.position, vehicles.velocity, time_s)
        for uav, trajectory in supervisor.steer(time_s, LEAD_S).items():
            setpoints.follow(uav, trajectory)
            supervisor.handshakes[uav].hear(trajectory)
            end_s = max(end_s, trajectory.end_s)
        if supervisor.traffic.busy or supervisor.traffic.stuck:
            end_s = max(end_s, time_s)
        for _ in range(STEPS_A_CALL):
            vehicles.step(setpoints.at(time_s), STEP_S)
            vehicles.charge[:] = 1
            time_s += STEP_S
        track.append(vehicles.position.copy())
    return TransitionOutcome(
        fleet.size,
        min(pdist(positions).min() for positions in track),
        int(np.sum(~scenario.airspace.contains(track).all(axis=0))),
        int(np.sum(np.linalg.norm(track[-1] - goals, axis=1) > fleet.position_error_m)),
        time_s - switch_s,
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments, outcomes = parser.parse_args(), []
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.count):
        outcomes.append(outcome := transition(seed))
        if outcome.closest_m < 10 or outcome.airspace_breaches or outcome.stranded:
            print(f"seed {seed}: {outcome}", flush=True)
    uavs, closest_m, breaches, stranded, seconds = np.transpose(outcomes)
    print(f"{len(outcomes)} transitions, {uavs.sum():.0f} UAVs")
    print(f"closest approach {closest_m.min():.2f} m, against 10 m required")
    print(f"{breaches.sum():.0f} UAVs left the airspace; {stranded.sum():.0f} did not arrive")
    print(f"settled in a median of {np.median(seconds):.0f} s, and at most {seconds.max():.0f} s")


if __name__ == "__main__":
    main()
