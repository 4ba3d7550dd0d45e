"""A few runs of the fault campaign, and that its checks can fail."""

import numpy as np
import pytest

from uavmec_ros.bench.campaign import __main__ as campaign
from uavmec_ros.bench.campaign.script import draw
from uavmec_ros.flight import clearing, supervisor
from uavmec_ros.flight.authority import Authority
from uavmec_ros.flight.battery_guard import BatteryGuard
from uavmec_ros.flight.flight_state import Mode
from uavmec_ros.flight.px4 import offboard


@pytest.mark.parametrize("seed", range(12))
def test_a_run_has_no_violation(seed):
    assert campaign.outcome(seed).violations == {}


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(0, id="any"),
        pytest.param(75, id="close pads on a slope"),
        pytest.param(107, id="too little charge for a place beside the pad"),
        pytest.param(193, id="beneath the sloping claim of a lost UAV"),
        pytest.param(1363, id="strayed into a margin, and walled in there by a lost UAV"),
    ],
)
def test_a_run_among_buildings_has_no_violation(seed):
    assert campaign.outcome(seed, town=True).violations == {}


def test_a_seed_replays(capsys):
    assert campaign.replay(1)
    first = capsys.readouterr().out
    assert campaign.replay(1)
    assert capsys.readouterr().out == first
    assert "on_station" in first or "in_transit" in first


def all_parked(self, state=supervisor.FlightSupervisor.state):
    said = state(self)
    said.states[:] = ["parked"] * len(said.states)
    return said


BUGS = {
    "separation": [(clearing, "authority", lambda *_: Authority(np.inf, None))],
    "state": [(supervisor.FlightSupervisor, "state", all_parked)],
    "landing": [
        (supervisor.FlightSupervisor, "command", lambda self, mode: setattr(self, "mode", Mode.HOLDING))
    ],
    "reserve": [
        (BatteryGuard, "review", lambda *_: None),
        (supervisor.FlightSupervisor, "command", lambda *_: None),
    ],
    "release": [(offboard.Offboard, "_rejoin", lambda self, *_: self._release("it was interrupted"))],
    "arming": [
        (supervisor.FlightSupervisor, "may_take_off", property(lambda self: True, lambda self, _: None)),
        (supervisor.FlightSupervisor, "command", lambda *_: None),
    ],
    "pilot": [
        (offboard.Offboard, "_release", lambda self, cause: self._enter(offboard.Phase.RECLAIMING, -1.0)),
    ],
}


def relaunched_early_without_arm(script):
    relaunches = [event for event in script.events if event.kind in ("relaunch", "ctrl_c")]
    return script.on_board and any(event.at_s < 30 and event.dice >= 0.5 for event in relaunches)


SHOWN_BY = {
    "arming": relaunched_early_without_arm,
    "landing": lambda script: script.scenario.fleet.battery.capacity_wh > 50,
    "pilot": lambda script: any(event.kind == "pilot" for event in script.events),
}


@pytest.mark.parametrize("kind", BUGS)
def test_a_planted_bug_is_found(monkeypatch, kind):
    for owner, name, bug in BUGS[kind]:
        monkeypatch.setattr(owner, name, bug, raising=name != "may_take_off")
    seeds = [seed for seed in range(150) if SHOWN_BY.get(kind, lambda script: True)(draw(seed))][:12]
    assert any(kind in campaign.outcome(seed).violations for seed in seeds)
