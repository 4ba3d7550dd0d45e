import numpy as np
import pytest

from support.scenarios import tiny
from uavmec_ros import MissionSettings, solve
from uavmec_ros.flight.flight_state import Mode
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.flight.mission_launch import NotReadyError, launch_mission
from uavmec_ros.flight.supervisor import FlightSupervisor
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.sim.world import World

PX4 = {"max_speed_mps": 10, "max_accel_mps2": 3, "altitude_m": 30, "pads": [[280, 300], [320, 300]]}


class Launch:
    def __init__(self, **keys):
        self.scenario = tiny("deadline_mission", 6, **keys)
        self.mission = solve(with_margins(self.scenario), "greedy_deadline").solution
        self.world, self.tracker = World(self.scenario, steps_a_second=10), Tracker(self.scenario)
        self.supervisor = FlightSupervisor(self.scenario, self.tracker)
        self.supervisor.head_for({}, 0)
        self.fly(2)

    def take_off(self):
        return launch_mission(self.scenario, self.mission, self.supervisor, self.tracker, self.world.time_s)

    def fly(self, seconds):
        world, everyone = self.world, np.arange(2)
        for _ in range(seconds):
            self.tracker.tick(world.time_s)
            self.tracker.update(everyone, world.vehicles.position, world.vehicles.velocity, world.time_s)
            self.tracker.report_charge(everyone, world.vehicles.charge)
            for uav, trajectory in self.supervisor.steer(world.time_s, 0.3).items():
                world.follow(uav, trajectory)
            for uav, answer in world.answers().items():
                self.supervisor.handshakes[uav].hear(answer)
            for _ in range(10):
                world.step()


def test_the_papers_mission_at_50_mps_is_flown_to_its_end():
    launch = Launch(mission=MissionSettings(duration_s=200, slot_s=1, capacitance=1e-28))
    launch.fly(int(launch.take_off()) + 199)
    assert launch.supervisor.touring
    launch.fly(100)
    assert not launch.world.vehicles.airborne.any()


def test_a_mission_outlasts_a_restart_of_the_supervisor():
    launch = Launch(fleet=PX4)
    launch.fly(int(launch.take_off()) + 3)
    answers = [handshake.trajectory for handshake in launch.supervisor.handshakes]
    launch.supervisor = FlightSupervisor(launch.scenario, launch.tracker)
    for handshake, answer in zip(launch.supervisor.handshakes, answers, strict=True):
        handshake.hear(answer)
    launch.supervisor.head_for({}, 1)
    launch.fly(5)
    assert launch.supervisor.touring == {0, 1}
    assert [each.trajectory.end_s for each in launch.supervisor.handshakes] == [
        each.end_s for each in answers
    ]


def test_return_all_calls_a_mission_off():
    launch = Launch(fleet=PX4)
    launch.fly(int(launch.take_off()) + 3)
    launch.supervisor.command(Mode.RETURNING)
    launch.fly(2)
    assert (launch.supervisor.touring, launch.supervisor.state().states) == (set(), ["returning"] * 2)
    launch.fly(60)
    np.testing.assert_allclose(launch.world.vehicles.position[:, :2], PX4["pads"], atol=1.5)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda launch: launch.supervisor.command(Mode.HOLDING), "operator"),
        (lambda launch: launch.tracker.tick(60), "no odometry"),
        (lambda launch: launch.tracker.report_charge(0, 0.5), "not charged"),
        (lambda launch: np.copyto(launch.mission.paths[:, 14:17], [300, 300, 30]), "would come within"),
        (lambda launch: np.copyto(launch.mission.paths[0, 15, :1], -900), "leave the airspace"),
    ],
)
def test_a_mission_that_is_not_safe_stays_on_the_ground(spoil, cause):
    launch = Launch(fleet=PX4)
    spoil(launch)
    with pytest.raises(NotReadyError, match=cause):
        launch.take_off()
    assert not launch.supervisor.touring


@pytest.mark.parametrize("fleet", [{}, PX4], ids=["paper", "px4"])
@pytest.mark.parametrize(("step_m", "cause"), [(2.6, "climbs too fast"), (-1.3, "descends too fast")])
def test_a_mission_beyond_the_vertical_limits_stays_on_the_ground(fleet, step_m, cause):
    launch = Launch(fleet=fleet)
    launch.mission.paths[0, 15:, 2] += step_m
    with pytest.raises(NotReadyError, match=cause):
        launch.take_off()
    assert not launch.supervisor.touring
