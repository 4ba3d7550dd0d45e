"""Queues and the meter, against theory and against the scorer."""

import numpy as np
import pytest

from support.scenarios import latency_s, tiny
from uavmec_ros import LOCAL, BaseStation, Deployment
from uavmec_ros.sim.meter import Window, jain_index
from uavmec_ros.sim.network import Network
from uavmec_ros.sim.queues import busy_s, finish_times_s
from uavmec_ros.sim.workloads import workload_for


def deliver(scenario, positions, home, server=None, batches=None, airborne=True):
    """The window's figures and the served devices, with uav_1, uav_2, ... at `positions`."""
    fleet = np.zeros((scenario.fleet.size, 3))
    fleet[: len(positions)] = positions
    home, present = np.array(home), np.ones(len(home), bool)
    network = Network(scenario, fleet, (fleet[:, 2] > 0) & airborne, present, home, np.array(server or home))
    workload = workload_for(scenario, np.random.default_rng(0))
    window = Window(
        [workload.run(network) for _ in range(batches or workload.batches_a_window)],
        scenario.devices.deadline_s,
    )
    return window.figures(), window.served()


def test_the_queue_is_first_come_first_served():
    arrivals, services = np.array([0, 1, 1.5, 9.0]), np.array([2, 1, 1, 1.0])
    assert finish_times_s(arrivals, services).tolist() == [2, 3, 4, 10]
    assert finish_times_s(arrivals, services, free_s=6).tolist() == [8, 9, 10, 11]
    assert busy_s(np.array([0, 1, 2, 9.0]), np.array([5, 2, 6, 10.0])) == 7


@pytest.mark.parametrize("load", [0.3, 0.6, 0.85])
def test_the_queue_agrees_with_mm1_theory(load):
    service_hz = 7e9 / (8000 * 375)
    scenario = tiny("fewest_uavs", [[0, 0]], task={"rate_hz": load * service_hz, "deadline_s": 0.004})
    figures, _ = deliver(scenario, [[0, 0, 20]], [0], batches=400)
    upload_s = 8000 / scenario.radio.rate_bps(scenario.radio.snr(5, 0, 20))
    spare_hz = service_hz * (1 - load)  # the sojourn time is exponential at this rate
    assert figures["latency_mean_s"] - upload_s == pytest.approx(1 / spare_hz, rel=0.04)
    for name, share in (("latency_p50_s", 0.5), ("latency_p95_s", 0.95)):
        assert figures[name] - upload_s == pytest.approx(-np.log(1 - share) / spare_hz, rel=0.05)
    missed = figures["deadline_misses"] / figures["tasks"]
    assert missed == pytest.approx(np.exp(-spare_hz * (0.004 - upload_s)), rel=0.1)
    assert figures["utilisation"] == pytest.approx(load, rel=0.01)


def test_shared_bands_and_relaying_cost_what_the_scorer_says():
    scenario = tiny("fewest_uavs", 12, side_m=60, fleet={"relay_delay_s": 2e-3})
    positions, home, server = [[30, 30, 60], [190, 190, 60]], [0] * 12, [0] * 6 + [1] * 6
    figures, served = deliver(scenario, positions, home, server, batches=50)
    planned_s = latency_s(scenario, Deployment.of(scenario, [0, 1], positions, home, server))
    assert figures["latency_mean_s"] == pytest.approx(planned_s.mean(), rel=0.01)
    assert served.all()


def test_rare_tasks_that_upload_too_slowly_are_not_excused_as_chance():
    scenario = tiny(
        "fewest_uavs", 20, side_m=40, task={"rate_hz": 0.5, "task_bits": 8e4, "cycles_per_bit": 1}
    )
    figures, served = deliver(scenario, [[20, 20, 100]], [0] * 20, batches=40)
    assert figures["latency_mean_s"] < 3 * 0.02
    assert not served.any()


def test_an_overloaded_server_serves_nobody():
    _, served = deliver(tiny("fewest_uavs", 30, side_m=40), [[20, 20, 40]], [0] * 30)
    assert not served.any()


def test_service_comes_from_where_the_uav_is_and_not_from_the_associations():
    scenario = tiny("most_served", [[0, 0], [150, 0]])
    assert deliver(scenario, [[75, 0, 50]], [0, 0])[1].tolist() == [True, True]
    assert deliver(scenario, [[300, 0, 50]], [0, 0])[1].tolist() == [False, True]
    figures, served = deliver(scenario, [[75, 0, 50]], [0, 0], airborne=False)
    assert (served.sum(), figures["tasks"], figures["deadline_misses"]) == (0, 2, 2)


def test_a_base_station_serves_as_many_as_its_cpu_finishes_in_time():
    station = BaseStation(id="mast", position=[0, 0, 20], cpu_hz=1e9, range_m=300)
    figures, served = deliver(
        tiny("most_served", [[9, 9]] * 8, base_stations=(station,)), [[0, 0, 0]], [3] * 8
    )
    assert (served.sum(), figures["deadline_misses"], figures["utilisation"]) == (5, 3, 1)  # 1.9 s each


@pytest.mark.parametrize("sharing", [False, True])
def test_response_times_equal_the_scorers(sharing):
    scenario = tiny("lowest_latency", 5, side_m=100, fleet={"cpu_sharing": sharing})
    home = [0, 0, 0, LOCAL, LOCAL]
    planned_s = latency_s(scenario, Deployment.of(scenario, [0], [[50, 50, 20]], home))
    figures, served = deliver(scenario, [[50, 50, 20]], home)
    assert figures["latency_mean_s"] == pytest.approx(planned_s.mean())
    assert figures["fairness"] == pytest.approx(jain_index(planned_s))
    assert served.all()


def test_jains_index():
    assert (jain_index(np.ones(4)), jain_index(np.array([3.0, 0, 0, 0]))) == (1, 0.25)
