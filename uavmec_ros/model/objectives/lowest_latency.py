"""`lowest_latency`: the problem of Chen et al."""

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.objectives.base import fleet_in_words
from uavmec_ros.model.objectives.examples import SEPARATION, TOWN_RADIO, Example, Noted
from uavmec_ros.model.objectives.hovering import HoveringObjective, Offloads
from uavmec_ros.model.plan import Deployment, Plan
from uavmec_ros.model.scenario import Scenario

EXAMPLE: Example = {
    "device_defaults": {
        "task_bits": Noted(8e6, "a 1 MB picture"),
        "cycles_per_bit": Noted(100, "the work in each bit"),
        "cpu_hz": Noted(1e9, "for a task that stays on the device"),
        "tx_power_w": 0.2,
    },
    "fleet": {
        "cpu_hz": Noted(1e10, "one value, or one for each UAV"),
        "altitude_m": 80,
        "max_devices": Noted(60, "that upload to one UAV"),
        "min_separation_m": SEPARATION,
    },
    "radio": TOWN_RADIO,
}


class LowestLatency(HoveringObjective):
    """Each device has one task, which it computes itself or uploads to a UAV."""

    name = "lowest_latency"
    aim = "run each task on its device or on a UAV, for the lowest mean response time"
    minimised = True
    device_fields = ("cpu_hz",)
    local_computing = True
    score_is_latency = True
    traffic = "parallel"
    example = EXAMPLE

    def response_s(self, scenario: Scenario, offloads: Offloads) -> Floats:
        """The upload, and then the task's own cycles, on a whole CPU or an equal share of it (eq. 7)."""
        sharers = offloads.at_server() if scenario.fleet.cpu_sharing else 1
        return offloads.upload_s + sharers * scenario.devices.cycles[offloads.devices] / offloads.cpu_hz

    def benefits(self, scenario: Scenario, deployment: Deployment) -> Floats:
        """The seconds saved over computing locally."""
        return scenario.devices.cycles / scenario.devices.cpu_hz - self.latency_s(scenario, deployment)

    def score(self, scenario: Scenario, deployment: Deployment) -> float:
        return float(self.latency_s(scenario, deployment).sum() / max(len(scenario.devices), 1))

    def summary(self, plan: Plan) -> str:
        devices = len(plan.solution.device_ids)
        return f"mean response {plan.score.value:.4g} s for {devices} devices with {fleet_in_words(plan)}"


OBJECTIVE = LowestLatency()
