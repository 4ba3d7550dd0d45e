"""An exception in the supervisor's work for one UAV leaves the others flying."""

from contextlib import contextmanager

import numpy as np
import pytest

from support.scenarios import tiny
from uavmec_ros.flight import traffic
from uavmec_ros.flight.battery_guard import BatteryGuard
from uavmec_ros.flight.reservations import Reservations
from uavmec_ros.flight.supervisor import FlightSupervisor
from uavmec_ros.flight.tracking import Tracker

SITES = {"uav_1": np.array([100.0, 300, 50]), "uav_2": np.array([500.0, 300, 50])}


class Fleet:
    """A supervisor with two parked UAVs. `failed` has the subject of each exception that was swallowed."""

    def __init__(self, isolated=True):
        scenario = tiny("most_served", fleet={"size": 2, "pads": [[100, 100], [500, 100]]})
        tracker, self.failed = Tracker(scenario), set()
        tracker.update(np.arange(2), tracker.pads.copy(), np.zeros((2, 3)), 0.0)
        tracker.report_charge(np.arange(2), 1.0)
        self.supervisor = FlightSupervisor(scenario, tracker, *([self.isolate] if isolated else []))
        self.supervisor.head_for(SITES, 1)

    @contextmanager
    def isolate(self, uav):
        try:
            yield
        except ZeroDivisionError:
            self.failed.add(uav)


def break_for_first_uav(monkeypatch, owner, method, afterwards=False):
    working = getattr(owner, method)

    def failing(self, uav, *rest, **options):
        if uav != 0:
            return working(self, uav, *rest, **options)
        if afterwards:
            working(self, uav, *rest, **options)
        raise ZeroDivisionError

    monkeypatch.setattr(owner, method, failing)


@pytest.mark.parametrize(
    ("owner", "method"),
    [(Reservations, "book"), (Reservations, "gaps_m"), (Reservations, "route"), (BatteryGuard, "_is_short")],
)
def test_the_other_uav_gets_its_trajectory(monkeypatch, owner, method):
    break_for_first_uav(monkeypatch, owner, method)
    fleet = Fleet()
    np.testing.assert_allclose(fleet.supervisor.steer(1.0, 0.5)[1].goal, SITES["uav_2"])
    assert fleet.failed == {"uav_1"}


def test_a_uav_whose_routing_failed_half_way_holds_and_is_tried_again(monkeypatch):
    break_for_first_uav(monkeypatch, Reservations, "book", afterwards=True)
    supervisor = Fleet().supervisor
    assert supervisor.steer(1.0, 0.5).keys() == {1}
    assert supervisor.problems() == ["uav_1 holds: an error in finding its route"]
    monkeypatch.undo()
    np.testing.assert_allclose(supervisor.steer(1.0 + traffic.RETRY_S, 0.5)[0].goal, SITES["uav_1"])
    assert supervisor.problems() == []


def test_outside_a_node_the_exception_reaches_the_caller(monkeypatch):
    break_for_first_uav(monkeypatch, Reservations, "route")
    with pytest.raises(ZeroDivisionError):
        Fleet(isolated=False).supervisor.steer(1.0, 0.5)
