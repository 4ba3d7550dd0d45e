"""`deadline_mission`: problem P2 of Zhan et al. Its slot-by-slot checks are in `scoring.mission`."""

import numpy as np

from uavmec_ros.model.arrays import Ints, Mask
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.objectives.base import ObjectiveRules
from uavmec_ros.model.objectives.examples import SEPARATION, Example, Noted
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.mission import judge_mission
from uavmec_ros.model.scoring.solo_mission import best_snr_per_w, solo_limits
from uavmec_ros.model.scoring.unserved import explain_unserved
from uavmec_ros.model.scoring.verdict import Verdict

EXAMPLE: Example = {
    "device_defaults": {
        "task_bits": Noted(1e7, "bits may be split between the device and the UAVs"),
        "cycles_per_bit": Noted(2000, "the work in each bit"),
        "cpu_hz": Noted(1e7, "a microcontroller, too slow to finish alone"),
        "tx_power_w": 0.1,
        "energy_j": Noted(3, "the budget for computing and transmitting"),
    },
    "fleet": {
        "cpu_hz": Noted(1e10, "one value, or one for each UAV"),
        "altitude_m": 80,
        "max_speed_mps": 10,
        "max_accel_mps2": Noted(3, "paths start and end at rest, and turn no harder than this"),
        "min_separation_m": SEPARATION,
    },
    "radio": {
        "model": "log_distance",
        "bandwidth_hz": 1e6,
        "noise_dbm": -110,
        "gain_at_1m_db": -60,
        "exponent": Noted(2.2, "gain falls with this power of the distance"),
        "rician_k": Noted(20, "fading: line-of-sight over scattered power"),
    },
}


class DeadlineMission(ObjectiveRules):
    """UAVs fly out and back. In each time slot, devices compute and upload parts of their one task."""

    name = "deadline_mission"
    aim = "fly out and back, and finish as many tasks as possible by their deadlines"
    hovers = False
    device_fields = ("deadline_s", "cpu_hz", "energy_j")
    example = EXAMPLE

    def check(self, scenario: Scenario) -> None:
        if scenario.mission is None:
            raise InputError(f"is required for {self.name}", ("mission",))
        if scenario.fleet.pads is None:
            raise InputError(f"is required for {self.name}", ("fleet", "pads"))

    def judge(self, scenario: Scenario, solution: Mission) -> Verdict:
        return judge_mission(scenario, solution)

    def unserved_reasons(self, scenario: Scenario, solution: Mission) -> dict[str, str]:
        def tests(rows: Ints) -> dict[str, Mask]:
            in_time, in_budget = solo_limits(scenario, rows)
            heard = best_snr_per_w(scenario.with_devices(scenario.devices.subset(rows))).any(axis=0)
            return {"range": heard | in_time, "deadline": in_time, "energy": in_budget}

        entries = scenario.mission_slots.slots + scenario.fleet.size
        return explain_unserved(solution, tests, entries_per_device=entries)

    def grounded(self, scenario: Scenario) -> Mission:
        devices, slots = len(scenario.devices), scenario.mission_slots.slots
        return Mission(
            uav_ids=(),
            paths=np.zeros((0, slots, 3)),
            device_ids=scenario.devices.ids,
            served=np.zeros(devices, bool),
            tx_power_w=np.zeros((devices, slots)),
            cpu_hz=np.zeros((devices, slots)),
            airtime=np.zeros((0, devices, slots)),
            uav_cpu_hz=np.zeros((0, devices, slots)),
        )


OBJECTIVE = DeadlineMission()
