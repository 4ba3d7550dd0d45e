"""A hovering objective and its planner, written as a user would: one file, and exported names only."""

import numpy as np

from uavmec_ros import HoveringObjective, Planner, associate, judge


class MostBits(HoveringObjective):
    """Finish the most bits in time. A UAV's devices take turns on its band, and then on its CPU."""

    name = "most_bits"
    device_fields = ("deadline_s",)

    def response_s(self, scenario, offloads):
        cycles = scenario.devices.cycles[offloads.devices]
        return offloads.at_home(offloads.upload_s) + offloads.at_server(cycles) / offloads.cpu_hz

    def benefits(self, scenario, deployment):
        return scenario.devices.task_bits * deployment.served


def propose(scenario, options, search):
    """The best of some random placements, each with the UAVs above devices."""
    best = associate(scenario, {})
    best_bits = 0.0
    for _ in range(20):
        xy = scenario.airspace.nearest(search.rng.choice(scenario.devices.xy, scenario.fleet.size))
        positions = np.column_stack([xy, np.full(len(xy), scenario.fleet.altitude_m[0])])
        deployment = associate(scenario, dict(enumerate(positions)))
        verdict = judge(scenario, deployment)
        if not verdict.violations and verdict.value > best_bits:
            best, best_bits = deployment, verdict.value
        search.record(best_bits)
    return best


OBJECTIVE = MostBits()
PLANNER = Planner("random", "most_bits", propose)
