"""`simulate`: the whole loop from Python."""

import math
from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError, under
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import number, positive
from uavmec_ros.planners.registry import find_planner
from uavmec_ros.planners.solving import check_seed
from uavmec_ros.sim.loop import HoveringLoop, MissionLoop
from uavmec_ros.sim.meter import Service
from uavmec_ros.sim.world import World

LONGEST_S = 30 * 86_400


@dataclass(frozen=True, eq=False)
class Simulation:
    """What happened in a run. UAVs are in the order of `scenario.fleet.ids`.

    Attributes:
        time_s: Each whole second from 0, when the UAVs are on their pads, to the end. Shape (times,).
        positions: The vehicles' true `[x, y, z]` in `map` metres, shape (times, UAVs, 3).
        charge: Their batteries, from 0 to 1, shape (times, UAVs).
        metrics: The service delivered in each window. Each has `time_s`, at which its window ends, and
            the fields of Metrics.msg as attributes.
    """

    time_s: Floats
    positions: Floats
    charge: Floats
    metrics: list[Service]


def simulate(scenario: Scenario, duration_s: float, planner: str | None = None, seed: int = 0) -> Simulation:
    """Plan and fly a scenario with a simulated swarm, without ROS and as fast as the machine allows.

    It runs the nodes' own logic at their default parameters, with the scenario's crowd, trace and faults.
    A solve takes no simulated time, and a `node_killed` fault does nothing, as there are no nodes.

    Args:
        scenario: The problem, for any objective. It needs devices or a trace.
        duration_s: The simulated seconds to run, rounded up to a whole number.
        planner: The planner's name; by default, the objective's first, which is `auto`.
        seed: From 0 to 2³² - 1. It drives the planner, the crowd, the tasks and the vehicles' wander, so the
            same arguments give the same result.

    Raises:
        InputError: An argument cannot be used, or the scenario cannot be flown.
        PlanningError: The planner failed.
    """
    with under("duration_s"):
        seconds = math.ceil(number(0, LONGEST_S)(positive(duration_s)))
    with under("seed"):
        seed = check_seed(seed)
    planner = find_planner(scenario.objective, planner).name
    if not scenario.has_demand:
        raise InputError("is required: the simulator plays these devices", ("devices",))

    world = World(scenario, seed)
    kind = HoveringLoop if scenario.objective.hovers else MissionLoop
    loop = kind(world, planner=planner, seed=seed)
    positions = np.empty((seconds + 1, scenario.fleet.size, 3))
    charge = np.empty((seconds + 1, scenario.fleet.size))
    metrics: list[Service] = []
    for second in range(seconds + 1):
        if second:
            metrics += loop.run_second()
        positions[second] = world.vehicles.position
        charge[second] = world.vehicles.charge
    return Simulation(np.arange(seconds + 1.0), positions, charge, metrics)
