import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from support.awkward import awkward
from support.scenarios import tiny
from uavmec_ros import Devices, judge, solve
from uavmec_ros.planners.fewest_uavs.association import associate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PAIR = [[90, 100, 40], [110, 100, 40]]


def service_violations(scenario, deployment):
    of_flight = ("airspace", "altitude band", "too close")
    return [text for text in judge(scenario, deployment).violations if not text.endswith(of_flight)]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(scenario=awkward("fewest_uavs"), seed=st.integers(0, 99))
def test_uavs_in_transit_keep_the_rules_of_service(scenario, seed):
    rng, kept = np.random.default_rng(seed), None
    for _ in range(2):
        uavs = rng.permutation(scenario.fleet.size)[: rng.integers(1, scenario.fleet.size + 1)]
        positions = rng.uniform([100, 100, 0], [300, 300, 150], (len(uavs), 3))
        kept = associate(scenario, uavs, positions, kept)
        assert service_violations(scenario, kept) == []
        given_at = dict(zip(uavs.tolist(), positions.tolist(), strict=True))
        assert kept.positions.tolist() == [given_at[uav] for uav in scenario.fleet.indices(kept.uav_ids)]
        assert associate(scenario, uavs, positions, kept).served.sum() >= kept.served.sum()


def test_a_valid_plan_is_kept_whole_whatever_the_order_of_devices_and_uavs():
    scenario = tiny("fewest_uavs", 150, side_m=700, fleet={"size": 20})
    planned = solve(scenario, options={"effort": 0.2}).solution
    shuffled = scenario.with_devices(scenario.devices.subset(np.arange(150)[::-1]))
    uavs = scenario.fleet.indices(planned.uav_ids)
    assert (
        associate(shuffled, uavs[::-1], planned.positions[::-1], planned).assignments()
        == planned.assignments()
    )


def test_only_a_device_that_left_its_home_is_handed_over():
    scenario, far_apart = (
        tiny("fewest_uavs", [[0, 0], [5, 0], [900, 0]], side_m=900),
        [[0, 0, 50], [900, 0, 50]],
    )
    before = associate(scenario, [0, 1], far_apart)
    moved = scenario.with_devices(Devices.at([[0, 0], [890, 0], [900, 0]]))
    after = associate(moved, [0, 1], far_apart, before)
    assert after.assignments() == {**before.assignments(), "d2": ("uav_2", "uav_2")}


def test_an_overloaded_server_sheds_only_its_excess():
    before = associate(tiny("fewest_uavs", [[100, 100]] * 25), [0], PAIR[:1])
    busier = tiny("fewest_uavs", [[100, 100]] * 25, task={"rate_hz": 100})
    assert (before.served.sum(), associate(busier, [0], PAIR[:1], before).served.sum()) == (25, 22)


def test_tasks_are_relayed_to_a_uav_out_of_range_when_the_home_is_busy():
    deployment = associate(tiny("fewest_uavs", [[100, 100]] * 30), [0, 1], [PAIR[0], [5000, 0, 50]])
    assert deployment.home.tolist() == [0] * 30
    assert np.bincount(deployment.server).tolist() == [25, 5]


def test_no_uavs_or_no_devices_is_an_empty_deployment():
    assert not associate(tiny("fewest_uavs", 3), [], []).served.any()
    assert associate(tiny("fewest_uavs", 0), [0, 1], PAIR).uav_ids == ()
