"""`fewest_uavs`: the problem of Islambouli and Sharafeddine."""

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.objectives.examples import SEPARATION, TOWN_RADIO, Example, Noted
from uavmec_ros.model.objectives.hovering import HoveringObjective, Offloads
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario

EXAMPLE: Example = {
    "device_defaults": {
        "task_bits": Noted(8000, "a 1 kB reading"),
        "cycles_per_bit": Noted(1000, "the work in each bit"),
        "rate_hz": Noted(10, "tasks a second"),
        "deadline_s": Noted(0.1, "for upload, relaying and queueing together"),
        "tx_power_w": 0.2,
    },
    "fleet": {
        "cpu_hz": Noted(1e10, "one value, or one for each UAV"),
        "altitude_m": Noted([40, 100], "the planner chooses each UAV's height"),
        "max_devices": Noted(100, "that upload to one UAV, sharing its band"),
        "min_separation_m": SEPARATION,
    },
    "radio": {**TOWN_RADIO, "min_snr_db": Noted(0, "weaker links cannot be used")},
}


class FewestUavs(HoveringObjective):
    """Devices send streams of tasks. They share their home's band equally, and queue at their server."""

    name = "fewest_uavs"
    aim = "serve every device within its deadline, with as few UAVs as possible"
    minimised = True
    device_fields = ("rate_hz", "deadline_s")
    serves_everyone = True
    relaying = True
    traffic = "poisson"
    example = EXAMPLE

    def response_s(self, scenario: Scenario, offloads: Offloads) -> Floats:
        """Upload, the relay there and back, and an M/M/1 queue (eqs. 3-5)."""
        devices = scenario.devices
        upload_s = offloads.at_home() * offloads.upload_s
        relay_s = 2 * scenario.fleet.relay_delay_s * (offloads.home != offloads.server)
        service_hz = offloads.cpu_hz / devices.cycles.mean()
        spare_hz = service_hz - offloads.at_server(devices.rate_hz[offloads.devices])
        queue_s = np.divide(1, spare_hz, out=np.full(len(spare_hz), np.inf), where=spare_hz > 0)
        return upload_s + relay_s + queue_s

    def benefits(self, scenario: Scenario, deployment: Deployment) -> Floats:
        return deployment.served.astype(float)

    def score(self, scenario: Scenario, deployment: Deployment) -> float:
        return len(deployment.uav_ids)

    def merit(self, scenario: Scenario, deployment: Deployment) -> float:
        """A UAV costs a quarter of the devices that it could be home to, and a lost device more than all."""
        uav_cost = min(scenario.fleet.device_limit, len(scenario.devices)) / 4
        device_worth = (scenario.fleet.size + 1) * uav_cost
        return float(device_worth * deployment.served.sum() - uav_cost * len(deployment.uav_ids))


OBJECTIVE = FewestUavs()
