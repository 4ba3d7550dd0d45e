"""The dispatcher and the supervisor flying a simulated world, judged by its vehicles and its metrics."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from support.scenarios import HOVERING, tiny
from uavmec_ros import judge
from uavmec_ros.dispatch.dispatcher import Dispatcher
from uavmec_ros.dispatch.hysteresis import apply_hysteresis
from uavmec_ros.flight.flight_state import Mode
from uavmec_ros.flight.supervisor import FlightSupervisor
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.model.faults import Fault
from uavmec_ros.planners.association import associate
from uavmec_ros.sim.loop import HoveringLoop
from uavmec_ros.sim.world import World

TWO_CROWDS = np.vstack(
    [np.random.default_rng(0).normal(centre, 25, (40, 2)) for centre in ([120, 150], [480, 450])]
)


class Run(HoveringLoop):
    def __init__(self, scenario, planner="hold"):
        super().__init__(World(scenario, steps_a_second=10), planner=planner)
        self.services, self.lowest_charge = [], 1.0

    def until(self, time_s):
        """Flies on, and checks separation and airspace every second. Returns the last service."""
        vehicles, scenario = self.world.vehicles, self.world.scenario
        while self.world.time_s < time_s:
            self.services += self.run_second()
            self.lowest_charge = min(self.lowest_charge, vehicles.charge.min())
            assert pdist(vehicles.position).min(initial=np.inf) >= scenario.fleet.min_separation_m
            assert scenario.airspace.contains(vehicles.position).all()
        return self.services[-1]

    def restart_supervisor(self):
        """It hears each vehicle's last answer, as it would on a latched topic."""
        answers = [handshake.trajectory for handshake in self.supervisor.handshakes]
        self.supervisor = FlightSupervisor(self.world.scenario, self.tracker)
        for uav in np.flatnonzero(~self.world.silent):
            self.supervisor.handshakes[uav].hear(answers[uav])
        return self.supervisor

    @property
    def aloft(self):
        return np.flatnonzero(self.world.vehicles.airborne).tolist()


def two_crowds(*faults, **fleet):
    return tiny("most_served", TWO_CROWDS, fleet=fleet, faults=faults, no_fly=[(180, 230, 230, 280)])


@pytest.mark.parametrize("objective", HOVERING)
def test_the_planned_service_is_delivered_despite_position_error_with_no_handovers(objective):
    scenario = tiny(objective, 150 if objective == "most_served" else 40)
    run = Run(scenario, planner=None)
    run.until(120)
    settled = len(run.services)
    run.until(220)
    plan, services = run.dispatcher.plan, run.services[settled:]
    assert judge(scenario, plan.solution).violations == ()
    assert np.mean([service.served for service in services]) >= 0.98 * plan.solution.served.sum()
    assert sum(service.handovers for service in services) == 0
    if objective == "lowest_latency":
        assert services[-1].latency_mean_s == pytest.approx(plan.score.value, rel=0.02)


def test_associations_name_only_uavs_that_can_serve_from_where_they_are():
    run = Run(two_crowds(size=2))
    run.until(10)
    assert run.dispatcher.plan.score.value == 80
    assert run.dispatcher.handover.current.served.sum() < 10
    assert run.until(90).served == run.dispatcher.handover.current.served.sum() == 80


def test_spares_replace_low_battery_uavs_with_no_gap_and_recharge():
    run = Run(two_crowds(size=4, spares=2, battery={"capacity_wh": 35, "charge_w": 1500}))
    run.until(100)
    first, settled = run.aloft, len(run.services)
    run.until(520)
    assert not set(first) & set(run.aloft)
    run.until(820)
    assert set(first) <= set(run.aloft)
    assert {service.served for service in run.services[settled:]} == {80}
    assert run.lowest_charge >= 0.2


def test_with_no_planner_and_no_spare_a_uav_still_lands_with_its_reserve():
    run = Run(two_crowds(Fault(at_s=100, kind="battery_drop", target="uav_1", share=0.6), size=2))
    run.until(90)
    run._plan = lambda: None
    run.until(400)
    assert run.aloft == [1]
    assert 0.2 <= run.lowest_charge < 0.3
    assert "sent home" in run.supervisor.problems()[0]


def test_a_spare_takes_over_from_a_lost_uav_at_a_safe_distance():
    probe = Run(two_crowds(size=3, spares=1))
    probe.until(20)
    lost = probe.aloft[0]
    run = Run(two_crowds(Fault(at_s=100, kind="uav_silent", target=f"uav_{lost + 1}"), size=3, spares=1))
    run.until(102)
    before = run.dispatcher.plan_number
    run.until(105)  # silent for 3 s
    assert run.dispatcher.plan_number > before
    assert len(run.dispatcher.plan.solution.uav_ids) == 2
    assert f"uav_{lost + 1}" not in run.dispatcher.plan.solution.uav_ids
    assert run.until(110).served == 40
    assert run.until(200).served == 80
    assert run.supervisor.state().states[lost] == "lost"


@pytest.mark.parametrize("at_s", range(29, 45, 3))
@pytest.mark.parametrize("lost", ["uav_1", "uav_3"])
def test_uavs_in_single_file_can_stop_when_one_of_them_is_lost(lost, at_s):
    fleet = {"pads": [[30, 300], [50, 300], [70, 300]]}
    faults = (Fault(at_s=at_s, kind="uav_silent", target=lost),)
    run = Run(tiny("most_served", [[550, 300]] * 150, fleet=fleet, faults=faults))
    run.until(at_s + 20)
    assert run.supervisor.state().states.count("lost") == 1


def test_a_lost_uav_is_remembered_across_a_restart():
    run = Run(
        two_crowds(
            Fault(at_s=90, kind="uav_silent", target="uav_1"),
            size=3,
            spares=1,
            pads=[[100, 100], [500, 500], [300, 100]],
        )
    )
    run.until(95)
    state, scenario = run.supervisor.state(), run.world.scenario
    run.tracker = Tracker(scenario)
    run.tracker.recall(state, 95)
    run.dispatcher = Dispatcher(scenario, run.tracker)
    run.restart_supervisor().recall_state(state)
    assert run.until(200).served == 80
    assert "lost, and given a wide berth: uav_1" in run.supervisor.problems()


def steered_by_hand(sites, **fleet):
    """A run with no planner, whose UAVs are on their way to `sites`."""
    run = Run(two_crowds(*fleet.pop("faults", ()), size=2, pads=[[300, 100], [400, 100]], **fleet))
    run._plan = lambda: None
    run.supervisor.head_for({uav: np.array(site, float) for uav, site in sites.items()}, 1)
    return run


def test_no_uav_takes_off_beneath_a_lost_one():
    run = steered_by_hand(
        {"uav_1": [403, 100, 50]}, faults=[Fault(at_s=60, kind="uav_silent", target="uav_1")]
    )
    run.until(70)
    run.supervisor.head_for({"uav_2": np.array([500, 300, 50.0])}, 2)
    run.until(120)
    assert (run.aloft, run.supervisor.state().states[1]) == ([0], "blocked")


def test_a_low_battery_uav_lands_beside_its_pad_if_a_holding_one_covers_it():
    drop = Fault(at_s=80, kind="battery_drop", target="uav_1", share=0.65)
    run = steered_by_hand({"uav_1": [400, 300, 50], "uav_2": [300, 100, 50]}, faults=[drop])
    run.until(75)
    run.supervisor.command(Mode.HOLDING)
    run.until(300)
    assert (run.aloft, run.lowest_charge >= 0.2) == ([1], True)


def test_without_battery_reports_the_charge_is_run_down_by_the_model():
    run = steered_by_hand({"uav_1": [400, 300, 50]}, battery={"capacity_wh": 20, "charge_w": 0})
    run.until(10)
    run.tracker.report_charge = lambda *_: None
    run.until(100)
    assert "no recent battery report" in run.supervisor.problems()[0]
    run.until(350)
    assert (run.aloft, run.lowest_charge >= 0.2) == ([], True)


def test_posts_pass_to_charged_spares_after_a_return():
    run = Run(two_crowds(size=4, spares=2, battery={"charge_w": 0, "launch": 0.95}))
    run.until(90)
    run.supervisor.command(Mode.RETURNING)
    run.until(200)
    run.supervisor.command(Mode.FLYING)
    assert run.until(290).served == 80


def test_no_site_is_planned_behind_a_wall_and_a_flat_fleet_is_reported():
    scenario = tiny("most_served", TWO_CROWDS, fleet={"pads": [50, 50]}, no_fly=[(250, -9, 280, 609)])
    run = Run(scenario)
    run.until(10)
    assert run.dispatcher.plan.solution.positions[:, 0].max() < 250
    run = Run(scenario)
    run.world.vehicles.charge[:] = 0.6
    run.until(10)
    assert "charged to fleet.battery.launch" in run.dispatcher.problems()[0]


def test_when_everything_goes_silent_the_plan_is_held():
    faults = [Fault(at_s=90, kind="uav_silent", target=f"uav_{n}", duration_s=20) for n in (1, 2)]
    run = Run(two_crowds(*faults, Fault(at_s=90, kind="devices_silent", duration_s=20), size=2))
    run.until(105)
    assert run.tracker.stale
    assert (run.until(140).served, run.dispatcher.plan_number) == (80, 1)


def test_hold_resume_and_return_all():
    run = Run(two_crowds(size=2))
    run.until(35)
    run.supervisor.command(Mode.HOLDING)
    run.until(45)
    held = run.world.vehicles.position.copy()
    run.until(80)
    assert np.linalg.norm(run.world.vehicles.position - held, axis=1).max() < 5
    assert run.supervisor.state().states == ["holding"] * 2
    run.supervisor.command(Mode.FLYING)
    assert run.until(130).served == 80
    run.supervisor.command(Mode.RETURNING)
    run.until(230)
    np.testing.assert_allclose(run.world.vehicles.position, run.tracker.pads, atol=1.5)


def test_a_new_supervisor_takes_over_in_mid_flight():
    run = Run(two_crowds(size=2))
    run.until(35)
    run.restart_supervisor()
    plan = run.dispatcher.plan.solution
    run.until(50)
    assert np.linalg.norm(run.world.vehicles.velocity, axis=1).max() < 1.5  # it holds until it has a plan
    run.supervisor.head_for(dict(zip(plan.uav_ids, plan.positions, strict=True)), 1)
    assert run.until(110).served == 80


@pytest.mark.parametrize(("far_devices", "moves"), [(21, False), (40, True)])
def test_a_uav_moves_only_if_the_gain_outweighs_the_service_lost_on_the_way(far_devices, moves):
    scenario = tiny("most_served", [[50, 50]] * 20 + [[550, 50]] * far_devices, fleet={"size": 1})
    standing, proposed = (associate(scenario, {0: np.array([x, 50, 50.0])}) for x in (50, 550))
    assert apply_hysteresis(scenario, standing, proposed, horizon_s=120).positions[0, 0] == (
        550 if moves else 50
    )


def test_of_two_moves_only_the_one_that_pays_is_made():
    xy = [[50, 50]] * 30 + [[50, 550]] * 5 + [[550, 550]] * 40
    scenario = tiny("most_served", xy, fleet={"size": 2})
    standing = associate(scenario, {0: np.array([90, 50, 50.0]), 1: np.array([50, 550, 50.0])})
    proposed = associate(scenario, {0: np.array([50, 50, 50.0]), 1: np.array([550, 550, 50.0])})
    assert apply_hysteresis(scenario, standing, proposed, 120).positions[:, 0].tolist() == [90, 550]
