"""Random scenarios in the four papers' settings. Where a paper gives no figure, docs/planners.md has ours."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import shapely

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.fleet import BaseStation, Fleet
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.radio import AirToGround, LogDistance
from uavmec_ros.model.scenario import MissionSettings, Scenario
from uavmec_ros.model.site.airspace import Airspace

PARK_M = (1000.0, 500.0)
PARK_ENTRANCE_M = (150.0, 80.0)
PARK_RIDES_M = ((300, 330), (480, 150), (620, 360), (830, 220))
PARK_MASTS_M = ((40, 130), (170, -20), (330, 10), (760, -40), (1050, 330), (560, 520), (90, 560))
PARK_DEVICES = {0: 130, 2: 70, 7: 70, 10: 430, 13: 560, 18: 430, 22: 200, 24: 130}  # by the hour
VM_HZ = 1e9


def crowd(
    rng: np.random.Generator,
    devices: int,
    size_m: tuple[float, float],
    shares: Sequence[float] | Floats = (),
    spread_m: float = 0.0,
    centres: Floats | None = None,
) -> Floats:
    """Each of `shares` gathers round one of `centres` (random by default); the rest are scattered."""
    if centres is None:
        centres = rng.uniform(0.15, 0.85, (len(shares), 2)) * size_m
    gathered = np.repeat(centres, (np.array(shares) * devices).astype(int), axis=0)
    scattered = rng.random((devices - len(gathered), 2)) * size_m
    return np.vstack([rng.normal(gathered, spread_m), scattered]).clip(0, size_m)


def cloudlets(
    seed: int,
    devices: int = 200,
    deadline_s: float | Sequence[float] = 0.01,
    rate_hz: float = 90,
    uavs: int = 30,
    side_m: float = 200,
) -> Scenario:
    """Islambouli and Sharafeddine, Table 1. Given several deadlines, each device has one of them."""
    rng = np.random.default_rng(seed)
    return Scenario(
        objective=Objective.FEWEST_UAVS,
        devices=Devices.at(
            crowd(rng, devices, (side_m, side_m)), deadline_s=rng.choice(np.atleast_1d(deadline_s), devices)
        ),
        device_defaults={"task_bits": 8000, "cycles_per_bit": 375, "rate_hz": rate_hz, "tx_power_w": 5},
        fleet=Fleet(
            size=uavs,
            cpu_hz=(7e9,),
            max_devices=30,
            altitude_m=(20, 120),
            min_separation_m=10,
            relay_delay_s=2e-4,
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
        airspace=Airspace(shapely.box(0, 0, side_m, side_m)),
    )


def park(seed: int, hour: int = 13, vms: int = 10) -> Scenario:
    """Wang et al.'s theme park, with 7 UAVs and 7 base stations, each a server of `vms` virtual machines.

    Their trace is not published. This crowd follows their account of it: it peaks at 13:00, and gathers
    at the entrance, near three of the stations, when the park opens and closes.
    """
    rng = np.random.default_rng([seed, hour])
    devices = round(np.interp(hour, list(PARK_DEVICES), list(PARK_DEVICES.values())))
    gathered = np.interp(hour, [6, 9, 20, 23], [0.2, 0.8, 0.8, 0.2])
    at_entrance = np.interp(hour, [9, 12, 17, 21], [0.8, 0.3, 0.3, 0.8])
    shares = gathered * np.append(at_entrance, (1 - at_entrance) * rng.dirichlet([3] * len(PARK_RIDES_M)))
    xy = crowd(rng, devices, PARK_M, shares, 45, np.array([PARK_ENTRANCE_M, *PARK_RIDES_M]))
    stations = tuple(
        BaseStation(id=f"bs_{number}", position=(*mast, 30), cpu_hz=vms * VM_HZ, range_m=1000)
        for number, mast in enumerate(PARK_MASTS_M, 1)
    )
    return dataclasses.replace(_dispatch(xy, PARK_M, 7, vms, 1000), base_stations=stations)


def town(seed: int, devices: int, uavs: int, side_m: float) -> Scenario:
    """The park's tasks and UAVs, with a range of 190 m, over a square with a hot spot for every two UAVs."""
    rng, size_m = np.random.default_rng(seed), (side_m, side_m)
    shares = 0.6 * rng.dirichlet([2] * max(uavs // 2, 1))
    return _dispatch(crowd(rng, devices, size_m, shares, 120), size_m, uavs, 10, 190)


def _dispatch(xy: Floats, size_m: tuple[float, float], uavs: int, vms: int, range_m: float) -> Scenario:
    return Scenario(
        objective=Objective.MOST_SERVED,
        devices=Devices.at(xy, task_bits=480e3, cycles_per_bit=3960, deadline_s=10, tx_power_w=0.1),
        fleet=Fleet(
            size=uavs, cpu_hz=(vms * VM_HZ,), altitude_m=(50, 50), range_m=(100, range_m), min_separation_m=10
        ),
        radio=LogDistance(bandwidth_hz=1e6, noise_dbm=-60, gain_at_1m_db=-30, exponent=2),
        airspace=Airspace(shapely.box(0, 0, *size_m)),
    )


def offloading(
    seed: int,
    shares: Sequence[float] = (),
    uavs: int = 10,
    devices: int = 100,
    side_m: float = 1000,
    max_devices: int = 10,
) -> Scenario:
    """Chen et al., section 5.1, with a hot spot for each of `shares`."""
    rng = np.random.default_rng(seed)
    return Scenario(
        objective=Objective.LOWEST_LATENCY,
        devices=Devices.at(
            crowd(rng, devices, (side_m, side_m), shares, 70), task_bits=rng.uniform(10e6, 20e6, devices)
        ),
        device_defaults={"cycles_per_bit": 100, "cpu_hz": 1e9, "tx_power_w": 1},
        fleet=Fleet(
            size=uavs,
            cpu_hz=tuple(rng.uniform(2.5e9, 3.5e9, uavs)),
            altitude_m=(20, 20),
            max_devices=max_devices,
        ),
        radio=LogDistance(bandwidth_hz=1e7, noise_dbm=-50, gain_at_1m_db=-20, exponent=2),
        airspace=Airspace(shapely.box(0, 0, side_m, side_m)),
    )


def mission(
    seed: int, task_mbit: float = 100, energy_j: float = 2, devices: int = 20, slot_s: float = 1
) -> Scenario:
    """Zhan et al., section V-A. With one seed, a larger crowd includes the smaller."""
    draws = np.random.default_rng(seed).random((devices, 3))
    return Scenario(
        objective=Objective.DEADLINE_MISSION,
        devices=Devices.at(
            draws[:, :2] * 2000, deadline_s=np.floor(draws[:, 2] * 200) + 1, energy_j=energy_j
        ),
        device_defaults={
            "task_bits": task_mbit * 1e6,
            "cycles_per_bit": 1000,
            "cpu_hz": 5e8,
            "tx_power_w": 0.1,
        },
        fleet=Fleet(
            size=2,
            cpu_hz=(4e9,),
            altitude_m=(100, 100),
            max_speed_mps=50,
            min_separation_m=10,
            pads=((1000, 1000),),
        ),
        radio=LogDistance(bandwidth_hz=1e6, noise_dbm=-110, gain_at_1m_db=-60, exponent=2.2, rician_k=20),
        mission=MissionSettings(duration_s=200, slot_s=slot_s, capacitance=1e-28),
        airspace=Airspace(shapely.box(0, 0, 2000, 2000)),
    )


def without_stations(scenario: Scenario) -> Scenario:
    return dataclasses.replace(scenario, base_stations=())
