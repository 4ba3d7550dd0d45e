"""`most_served`: the problem of Wang, Liu and Pan."""

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.objectives.examples import SEPARATION, TOWN_RADIO, Example, Noted
from uavmec_ros.model.objectives.hovering import HoveringObjective, Offloads
from uavmec_ros.model.plan import Deployment
from uavmec_ros.model.scenario import Scenario

EXAMPLE: Example = {
    "device_defaults": {
        "task_bits": Noted(480e3, "a 60 kB upload"),
        "cycles_per_bit": Noted(2000, "the work in each bit"),
        "deadline_s": Noted(10, "for the upload, and then all the work on its server"),
        "tx_power_w": 0.2,
    },
    "fleet": {
        "cpu_hz": Noted(1e10, "one value, or one for each UAV"),
        "altitude_m": 80,
        "range_m": Noted(500, "slant; a UAV serves no device beyond it"),
        "min_separation_m": SEPARATION,
    },
    "radio": TOWN_RADIO,
}


class MostServed(HoveringObjective):
    """Each device has one task. It is in time if its server finishes all of its work by the deadline."""

    name = "most_served"
    aim = "serve as many devices as the fleet can within their deadlines"
    device_fields = ("deadline_s",)
    uses_base_stations = True
    traffic = "queued"
    example = EXAMPLE

    def check(self, scenario: Scenario) -> None:
        if scenario.fleet.range_m is None:
            raise InputError(f"is required for {self.name}", ("fleet", "range_m"))

    def response_s(self, scenario: Scenario, offloads: Offloads) -> Floats:
        """The upload, and then all the cycles on the server (eq. 10)."""
        load_cycles = offloads.at_server(scenario.devices.cycles[offloads.devices])
        return offloads.upload_s + load_cycles / offloads.cpu_hz

    def benefits(self, scenario: Scenario, deployment: Deployment) -> Floats:
        return deployment.served.astype(float)


OBJECTIVE = MostServed()
