"""Tiny scenarios for each objective, with the papers' radio and task figures."""

# ruff: noqa: C408

import numpy as np
import shapely

from uavmec_ros import Airspace, AirToGround, Devices, Fleet, LogDistance, MissionSettings, Scenario

SETUPS = {
    "fewest_uavs": dict(
        side_m=200,
        task=dict(task_bits=8000, cycles_per_bit=375, rate_hz=90, deadline_s=0.02, tx_power_w=5),
        fleet=dict(
            size=10, cpu_hz=7e9, altitude_m=[20, 120], max_devices=30, min_separation_m=10, relay_delay_s=2e-4
        ),
        radio=AirToGround(
            bandwidth_hz=1e7,
            noise_dbm=-60,
            min_snr_db=2,
            carrier_hz=2.5e9,
            los_a=9.61,
            los_b=0.16,
            los_loss_db=1,
            nlos_loss_db=20,
        ),
    ),
    "most_served": dict(
        side_m=600,
        task=dict(task_bits=480e3, cycles_per_bit=3960, deadline_s=10, tx_power_w=0.1),
        fleet=dict(size=3, cpu_hz=1e10, altitude_m=50, range_m=[100, 190], min_separation_m=10),
        radio=LogDistance(bandwidth_hz=1e6, noise_dbm=-60, gain_at_1m_db=-30, exponent=2),
    ),
    "lowest_latency": dict(
        side_m=600,
        task=dict(task_bits=15e6, cycles_per_bit=100, cpu_hz=1e9, tx_power_w=1),
        fleet=dict(size=3, cpu_hz=3e9, altitude_m=20, max_devices=10),
        radio=LogDistance(bandwidth_hz=1e7, noise_dbm=-50, gain_at_1m_db=-20, exponent=2),
    ),
    "deadline_mission": dict(
        side_m=600,
        task=dict(task_bits=20e6, cycles_per_bit=1000, cpu_hz=5e8, tx_power_w=0.1, energy_j=2, deadline_s=30),
        fleet=dict(
            size=2, cpu_hz=4e9, altitude_m=100, max_speed_mps=50, min_separation_m=10, pads=[300, 300]
        ),
        radio=LogDistance(bandwidth_hz=1e6, noise_dbm=-110, gain_at_1m_db=-60, exponent=2.2, rician_k=20),
    ),
}
HOVERING = ["fewest_uavs", "most_served", "lowest_latency"]


def tiny(objective, devices=20, *, seed=0, fleet=None, task=None, no_fly=(), side_m=None, **rest):
    """`devices` is a count to scatter, or rows of [x, y]. `fleet` and `task` override single keys."""
    setup = SETUPS[objective]
    side_m = side_m or setup["side_m"]
    if isinstance(devices, int):
        devices = np.random.default_rng(seed).uniform(0, side_m, (devices, 2))
    if objective == "deadline_mission":
        rest.setdefault("mission", MissionSettings(duration_s=30, slot_s=1, capacitance=1e-28))
    rest.setdefault("radio", setup["radio"])
    rest.setdefault(
        "airspace", Airspace(shapely.box(0, 0, side_m, side_m), [shapely.box(*z) for z in no_fly])
    )
    return Scenario(
        objective=objective,
        devices=Devices.at(devices, **(task or {})),
        device_defaults=setup["task"],
        fleet=Fleet(**{**setup["fleet"], **(fleet or {})}),
        **rest,
    )


def latency_s(scenario, deployment):
    return scenario.objective.rules.latency_s(scenario, deployment)
