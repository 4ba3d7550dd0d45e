import numpy as np

from support.scenarios import tiny
from uavmec_ros.loop.pilot import Pilot
from uavmec_ros.loop.tracking import Tracker


def ready(**keys):
    scenario = tiny("most_served", fleet={"size": 1, "pads": [20, 300]}, **keys)
    tracker = Tracker(scenario)
    tracker.update(0, tracker.pads[0].copy(), np.zeros(3), 0)
    return scenario, tracker, Pilot(scenario, tracker)


def test_a_new_plan_in_mid_flight_continues_smoothly_round_the_zones_and_home():
    scenario, tracker, pilot = ready(no_fly=[(200, 100, 400, 500)])
    pilot.head_for({"uav_1": np.array([550, 300, 50.0])})
    outbound = pilot.steer(0, 0.3)[0]
    tracker.update(0, *outbound.at(60)[:2], 60)
    pilot.head_for({})
    home = pilot.steer(60, 0.3)[0]

    np.testing.assert_allclose(home.at([60, 60.3]).position, outbound.at([60, 60.3]).position)
    np.testing.assert_allclose(home.goal, [20, 300, 0], atol=1e-6)
    for trajectory in (outbound, home):
        times = np.arange(trajectory.start_s, trajectory.end_s + 1, 0.05)
        motion = trajectory.at(times)
        assert scenario.airspace.contains(motion.position).all()
        assert np.linalg.norm(np.diff(motion.velocity, axis=0), axis=1).max() <= 3 * 0.05 + 1e-6


def test_the_same_goal_gives_no_new_trajectory():
    _, _, pilot = ready()
    for new in (1, 0):
        pilot.head_for({"uav_1": np.array([550, 300, 50.0])})
        assert len(pilot.steer(0, 0.3)) == new


def test_a_uav_that_is_not_where_its_trajectory_is_starts_afresh():
    _, tracker, pilot = ready()
    pilot.head_for({"uav_1": np.array([550, 300, 50.0])})
    pilot.steer(0, 0.3)
    tracker.update(0, np.array([90, 90, 0.0]), np.zeros(3), 200)
    np.testing.assert_allclose(
        pilot.steer(200, 0.3)[0].knots.position[[0, -1]], [[90, 90, 0], [550, 300, 50]]
    )


def test_a_goal_behind_a_wall_is_reported():
    _, _, pilot = ready(no_fly=[(200, -9, 400, 609)])
    pilot.head_for({"uav_1": np.array([550, 300, 50.0])})
    assert pilot.steer(0, 0.3) == {}
    assert "no route" in pilot.problems()[0]
