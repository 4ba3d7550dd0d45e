"""The example tasks, UAVs and radio that a new scenario starts with, and what each value means."""

from typing import Any

from uavmec_ros.files.starter.commented import Noted
from uavmec_ros.model.scenario import Objective

_SEPARATION = Noted(10, "the least distance between two UAVs")
_TOWN_RADIO = {
    "model": "air_to_ground",
    "bandwidth_hz": 2e7,
    "noise_dbm": Noted(-95, "thermal noise in that band, with a noise figure of 6 dB"),
    "carrier_hz": 2.4e9,
    "los_a": Noted(9.61, "these four describe a town"),
    "los_b": 0.16,
    "los_loss_db": 1,
    "nlos_loss_db": 20,
}

AIMS = {
    Objective.FEWEST_UAVS: "serve every device within its deadline, with as few UAVs as possible",
    Objective.MOST_SERVED: "serve as many devices as the fleet can within their deadlines",
    Objective.LOWEST_LATENCY: "run each task on its device or on a UAV, for the lowest mean response time",
    Objective.DEADLINE_MISSION: "fly out and back, and finish as many tasks as possible by their deadlines",
}

PRESETS: dict[Objective, dict[str, dict[str, Any]]] = {
    Objective.FEWEST_UAVS: {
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
            "min_separation_m": _SEPARATION,
        },
        "radio": {**_TOWN_RADIO, "min_snr_db": Noted(0, "weaker links cannot be used")},
    },
    Objective.MOST_SERVED: {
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
            "min_separation_m": _SEPARATION,
        },
        "radio": _TOWN_RADIO,
    },
    Objective.LOWEST_LATENCY: {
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
            "min_separation_m": _SEPARATION,
        },
        "radio": _TOWN_RADIO,
    },
    Objective.DEADLINE_MISSION: {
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
            "min_separation_m": _SEPARATION,
        },
        "radio": {
            "model": "log_distance",
            "bandwidth_hz": 1e6,
            "noise_dbm": -110,
            "gain_at_1m_db": -60,
            "exponent": Noted(2.2, "gain falls with this power of the distance"),
            "rician_k": Noted(20, "fading: line-of-sight over scattered power"),
        },
    },
}
