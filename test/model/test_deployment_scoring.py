"""Each rule of the hovering objectives, broken by itself."""

import dataclasses

import numpy as np
import pytest

from support.radios import with_min_snr
from support.scenarios import HOVERING, latency_s, tiny
from uavmec_ros import LOCAL, UNSERVED, BaseStation, Deployment, LogDistance, judge

# 50 m below a UAV the SNR is 3, so a task takes 1 s to upload, and 0.5 s to compute.
RADIO = LogDistance(bandwidth_hz=1e6, noise_dbm=-60, gain_at_1m_db=-30, exponent=2, min_snr_db=0)
TASK = {
    "task_bits": 2e6,
    "cycles_per_bit": 250,
    "tx_power_w": 0.0075,
    "rate_hz": 0.5,
    "deadline_s": 10,
    "cpu_hz": 1e8,
}
FLEET = {
    "size": 2,
    "cpu_hz": 1e9,
    "altitude_m": [40, 60],
    "range_m": 90,
    "min_separation_m": 10,
    "relay_delay_s": 0.1,
}
OVERHEAD = [[100, 100, 50], [160, 100, 50]]


def case(objective, positions=OVERHEAD, home=(0, 0, 1), server=None, fleet=None, task=None, **rest):
    fleet, task = {**FLEET, **(fleet or {})}, {**TASK, **(task or {})}
    scenario = tiny(objective, [[100, 100]] * 2 + [[160, 100]], radio=RADIO, fleet=fleet, task=task, **rest)
    return scenario, Deployment.of(scenario, [0, 1], positions, home, server)


@pytest.mark.parametrize(
    ("objective", "change", "latencies", "value"),
    [
        ("fewest_uavs", {}, [2 + 1, 2 + 1, 1 + 1 / 1.5], 2),
        ("fewest_uavs", {"server": [0, 1, 1]}, [2 + 1 / 1.5, 2 + 0.2 + 1, 1 + 1], 2),
        ("fewest_uavs", {"home": [0, -1, -1], "task": {"cycles_per_bit": [50, 350, 350]}}, [1 + 1 / 1.5], 1),
        ("most_served", {}, [2, 2, 1.5], 3),
        ("most_served", {"home": [0, 0, UNSERVED]}, [2, 2], 2),
        ("lowest_latency", {}, [1.5, 1.5, 1.5], 1.5),
        ("lowest_latency", {"home": [0, 0, LOCAL], "fleet": {"cpu_sharing": True}}, [2, 2, 5], 3),
    ],
)
def test_latency_and_score(objective, change, latencies, value):
    scenario, deployment = case(objective, **change)
    verdict = judge(scenario, deployment)
    assert latency_s(scenario, deployment)[deployment.served] == pytest.approx(latencies)
    assert (verdict.value, verdict.violations) == (pytest.approx(value), ())


@pytest.mark.parametrize("objective", HOVERING)
@pytest.mark.parametrize(
    ("change", "violation"),
    [
        ({"side_m": 150}, "uav_2 leaves the airspace"),
        ({"no_fly": [(90, 90, 110, 110)]}, "uav_1 leaves the airspace"),
        ({"positions": [[100, 100, 39], OVERHEAD[1]]}, "uav_1 is outside the altitude band"),
        ({"positions": [[100, 100, 61], OVERHEAD[1]]}, "uav_1 is outside the altitude band"),
        ({"fleet": {"min_separation_m": 61}}, "uav_1 and uav_2 come too close"),
        ({"fleet": {"max_devices": 1}}, "uav_1 is home to 2 devices"),
        ({"positions": [[np.nan, 0, 50], OVERHEAD[1]]}, "every UAV needs a finite [x, y, z]"),
        ({"server": [0, UNSERVED, 1]}, "a device has a home but no server, or a server but no home"),
    ],
)
def test_rules_of_every_objective(objective, change, violation):
    assert judge(*case(objective, **change)).violations == (violation,)


@pytest.mark.parametrize(
    ("objective", "change", "violation"),
    [
        ("fewest_uavs", {"positions": [OVERHEAD[0], [190, 170, 50]]}, "out of range: d3"),
        ("fewest_uavs", {"task": {"deadline_s": [3, 2.99, 3]}}, "past the deadline: d2"),
        ("fewest_uavs", {"task": {"rate_hz": [1, 1, 1]}}, "past the deadline: d1, d2"),
        ("fewest_uavs", {"server": [0, 1, 1], "task": {"deadline_s": 3.15}}, "past the deadline: d2"),
        ("fewest_uavs", {"home": [0, 0, LOCAL]}, "fewest_uavs has no local computing"),
        ("most_served", {"home": [0, 1, 1], "fleet": {"range_m": 78}}, "out of range: d2"),
        ("most_served", {"task": {"deadline_s": [2, 1.99, 2]}}, "past the deadline: d2"),
        ("most_served", {"server": [0, 1, 1]}, "most_served has no relaying"),
        ("most_served", {"home": [0, 0, LOCAL]}, "most_served has no local computing"),
        ("lowest_latency", {"server": [0, 1, 1]}, "lowest_latency has no relaying"),
        ("lowest_latency", {"home": [0, 0, UNSERVED]}, "every task must run, on a UAV or locally"),
    ],
)
def test_rules_of_one_objective(objective, change, violation):
    assert judge(*case(objective, **change)).violations == (violation,)


@pytest.mark.parametrize(("range_m", "violations"), [(50, ()), (49, ("out of range: d1, d2",))])
def test_a_base_station_has_its_own_range_and_no_device_limit(range_m, violations):
    mast = BaseStation(id="mast", position=[100, 100, 50], cpu_hz=1e9, range_m=range_m)
    verdict = judge(*case("most_served", home=[2, 2, 1], fleet={"max_devices": 1}, base_stations=(mast,)))
    assert (verdict.value, verdict.violations) == (3, violations)


@pytest.mark.parametrize(
    ("change", "violation"),
    [
        ({"uav_ids": ("uav_1", "uav_1")}, "UAV ids are repeated or not in the fleet"),
        ({"uav_ids": ("uav_1", "uav_3")}, "UAV ids are repeated or not in the fleet"),
        ({"device_ids": ("d3", "d2", "d1")}, "the devices are not the scenario's, in its order"),
        ({"station_ids": ("mast",)}, "the base stations are not the scenario's, in its order"),
        ({"home": np.array([0, 0])}, "every device needs a home and a server"),
        ({"server": np.array([0, 0, 2])}, "a device is sent to an unknown server"),
    ],
)
def test_a_malformed_deployment_has_no_score(change, violation):
    scenario, deployment = case("most_served")
    verdict = judge(scenario, dataclasses.replace(deployment, **change))
    assert verdict.violations == (violation,)
    assert np.isnan(verdict.value)


@pytest.mark.parametrize("objective", HOVERING)
def test_a_stated_range_and_least_snr_hold_for_every_objective(objective):
    scenario = tiny(objective, [[100, 100], [130, 100]], fleet={"altitude_m": 40})
    deployment = Deployment.of(scenario, [0], [[100, 100, 40]], [0, 0])
    snr_db = 10 * np.log10(scenario.radio.snr(scenario.devices.tx_power_w[1], 30, 40))

    def violations(range_m, min_snr_db):
        limited = dataclasses.replace(scenario, fleet=dataclasses.replace(scenario.fleet, range_m=range_m))
        return judge(with_min_snr(limited, min_snr_db), deployment).violations

    assert violations(50, snr_db) == ()
    assert violations(49.9, snr_db) == violations(50, snr_db + 0.01) == ("out of range: d2",)
