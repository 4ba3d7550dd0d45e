import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.optimize import linear_sum_assignment

from support.awkward import awkward
from support.radios import with_min_snr
from support.scenarios import tiny
from uavmec_ros import LOCAL, judge
from uavmec_ros.model.links import Links
from uavmec_ros.planners.association import associate as associate_by_index
from uavmec_ros.planners.lowest_latency import association
from uavmec_ros.planners.lowest_latency.auto.assignment import SERVER, Assignment, reassign

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def associate(scenario, uavs, positions, keep=None):
    return associate_by_index(scenario, dict(zip(uavs, positions, strict=True)), keep)


def crowd(seed, **fleet):
    rng = np.random.default_rng(seed)
    fleet = {"size": 12, "cpu_hz": rng.uniform(2e9, 4e9, 12), "max_devices": 10, **fleet}
    scenario = tiny(
        "lowest_latency", 130, seed=seed, fleet=fleet, task={"task_bits": rng.uniform(1e7, 2e7, 130)}
    )
    return scenario, np.arange(12), rng.uniform([0, 0, 20], [600, 600, 20], (12, 3))


def optimum_s(scenario, positions):
    devices = scenario.devices
    local_s = devices.cycles / devices.cpu_hz
    sent_s = Links(scenario, positions[:, None]).upload_s() + devices.cycles / scenario.fleet.cpus_hz[:, None]
    saved_s = np.maximum(local_s - sent_s, 0).repeat(scenario.fleet.max_devices, axis=0)
    return (local_s.sum() - saved_s[linear_sum_assignment(saved_s, maximize=True)].sum()) / len(devices)


@pytest.mark.parametrize("seed", range(3))
def test_the_auction_comes_close_to_the_optimum(seed):
    scenario, uavs, positions = crowd(seed)
    value = judge(scenario, associate(scenario, uavs, positions)).value
    assert value == pytest.approx(optimum_s(scenario, positions), rel=0.002)


@pytest.mark.parametrize("seed", range(3))
def test_cancelling_cycles_reaches_the_optimum(seed):
    scenario, _, positions = crowd(seed)
    cycles, local_s = scenario.devices.cycles, scenario.devices.cycles / scenario.devices.cpu_hz
    slack_s = np.column_stack([*(local_s - Links(scenario, positions[:, None]).upload_s()), np.zeros(130)])
    servers = np.zeros(13, SERVER).view(np.recarray)
    servers.s_per_cycle[:12] = 1 / scenario.fleet.cpus_hz
    servers.capacity = [10] * 12 + [131]
    servers.load[12] = 130
    server = np.full(130, 12)
    reassign(Assignment(np.arange(130), cycles, server, servers, slack_s), False, 1e-12)
    value = np.mean(local_s - slack_s[np.arange(130), server] + cycles * servers.s_per_cycle[server])
    assert value == pytest.approx(optimum_s(scenario, positions), rel=1e-9)


def test_a_shared_cpu_takes_devices_only_while_the_total_time_falls():
    scenario = tiny("lowest_latency", [[x, 0] for x in range(5)], fleet={"cpu_hz": 6e9, "cpu_sharing": True})
    assert np.sum(associate(scenario, [0], [[0, 0, 20]]).server != LOCAL) == 3


def test_a_device_is_handed_over_only_for_a_real_gain():
    scenario = tiny("lowest_latency", [[0, 0], [100, 0], [200, 0]])
    keep = associate(scenario, [0, 1], [[5, 0, 20], [200, 0, 20]])
    assert keep.assignments()["d2"][0] == "uav_1"
    nudged = [[205 - 10, 0, 20], [0, 0, 20]]
    assert associate(scenario, [1, 0], nudged).assignments()["d2"][0] == "uav_2"
    assert associate(scenario, [1, 0], nudged, keep).assignments() == keep.assignments()
    assert associate(scenario, [1, 0], [[120, 0, 20], [0, 0, 20]], keep).assignments()["d2"][0] == "uav_2"


def test_keep_is_matched_by_id_and_may_name_uavs_that_have_gone():
    scenario, uavs, positions = crowd(0, max_devices=None)
    keep = associate(scenario, uavs, positions)
    fewer = scenario.with_devices(scenario.devices.subset(np.arange(100)[::-1]))
    before, after = keep.assignments(), associate(fewer, uavs[1:], positions[1:], keep).assignments()
    assert {before[name][0] for name in after if before[name] != after[name]} == {"uav_1"}


@pytest.mark.parametrize("cpu_sharing", [False, True])
@pytest.mark.parametrize("limit", ["range_m", "min_snr_db"])
def test_a_device_leaves_a_uav_that_no_longer_hears_it(limit, cpu_sharing):
    fleet = {"cpu_hz": 2e10, "cpu_sharing": cpu_sharing, "range_m": 100 if limit == "range_m" else None}
    scenario = tiny("lowest_latency", [[0, 0], [90, 0], [180, 0]], fleet=fleet)
    scenario = with_min_snr(scenario, 20 if limit == "min_snr_db" else None)  # 20 dB reaches 100 m
    keep = associate(scenario, [0], [[90, 0, 20]])
    assert keep.server.tolist() == [0, 0, 0]
    assert associate(scenario, [0], [[100, 0, 20]], keep).server.tolist() == [LOCAL, 0, 0]


def test_a_table_of_only_the_nearest_uavs_loses_little(monkeypatch):
    scenario, uavs, positions = crowd(1)
    monkeypatch.setattr(association, "TABLE_ENTRIES", 1)
    verdict = judge(
        scenario, associate(scenario, uavs, positions, associate(scenario, uavs, positions[::-1]))
    )
    assert verdict.violations == ()
    assert verdict.value == pytest.approx(optimum_s(scenario, positions), rel=0.02)


def test_with_no_uavs_every_device_computes_for_itself():
    assert associate(tiny("lowest_latency", 3), [], []).server.tolist() == [LOCAL] * 3


@settings(derandomize=True, deadline=None, max_examples=60)
@given(scenario=awkward("lowest_latency"), seed=st.integers(0, 99))
def test_any_positions_give_a_valid_association_that_keeping_does_not_worsen(scenario, seed):
    scenario = dataclasses.replace(scenario, fleet=dataclasses.replace(scenario.fleet, min_separation_m=0))
    rng, size = np.random.default_rng(seed), scenario.fleet.size
    xy = scenario.airspace.nearest(rng.uniform(0, 400, (size, 2)))
    uavs, positions = (
        rng.permutation(size),
        np.column_stack([xy, rng.uniform(*scenario.fleet.altitude_m, size)]),
    )
    keep = associate(scenario, uavs, positions)
    first, second = judge(scenario, keep), judge(scenario, associate(scenario, uavs, positions, keep))
    assert first.violations == second.violations == ()
    assert second.value <= first.value * (1 + 1e-12)
