"""One run of the campaign."""

import contextlib
import math
import random
from bisect import insort
from collections import deque
from collections.abc import Callable

import numpy as np

from uavmec_ros.bench.campaign.aircraft import STEP_S, Aircraft
from uavmec_ros.bench.campaign.autopilot import HOLD
from uavmec_ros.bench.campaign.processes import Bridge, Supervisor
from uavmec_ros.bench.campaign.record import Record
from uavmec_ros.bench.campaign.referee import Referee
from uavmec_ros.bench.campaign.script import EVERY_UAV, Event, Script
from uavmec_ros.flight.flight_state import Mode
from uavmec_ros.flight.pads import lay_out_pads
from uavmec_ros.flight.px4.offboard import Phase
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import UavMecError

RESTART_S = 1.0, 12.0
"""The least and the most time for which a process that was killed is down."""
WIND_DOWN_S = 4.0
"""The time from Ctrl-C until the nodes have ended."""
ANNOUNCED_S = 12.0
"""A take-off that was announced before a launch ended may still arm for this long."""
LONGEST_WAIT_S = 400.0
"""The most hovering time for which a UAV that is out of reach for good is waited for."""
LEFT_AFTER_DROP_S = 30.0
"""A drop of the battery leaves the reserve, the way down from the ceiling, and this much."""


class Run:
    """Plays a script until every UAV is on the ground. `referee` then has the verdict."""

    def __init__(self, script: Script, seed: int) -> None:
        self.script = script
        scenario = script.scenario
        rng = random.Random(seed)
        self.aircraft = [Aircraft(script, uav, pad, rng) for uav, pad in enumerate(lay_out_pads(scenario))]
        everyone = dict(enumerate(self.aircraft))
        self.ground = Supervisor(scenario, everyone, script.clocks_s[0])
        self.bridges = [Bridge(scenario, everyone, script.clocks_s[0])] * len(everyone)  # by UAV
        if script.on_board:
            self.bridges = [
                Bridge(scenario, {uav: everyone[uav]}, script.clocks_s[1 + uav]) for uav in everyone
            ]
        self._records = [Record(aircraft) for aircraft in self.aircraft]
        self.referee = Referee(scenario, self.aircraft, self._records)
        self._may_arm_until_s = math.inf
        self.now_s = 0.0
        self._events = list(script.events)
        self._plans = deque(script.plans)
        self._plan_number = 0
        self._planned: object = None  # the supervisor that was last given a plan, and its number
        self._sites: dict[str, Floats] = {}
        self._order: Mode | None = None  # that the operator is waiting to give
        self._calm_s = script.return_s  # when the last fault that ends has ended

    def play(self, watch: Callable[["Run"], None] = lambda run: None) -> None:
        returned = False
        while self._events or self.now_s < self._calm_s or self._one_is_yet_to_land():
            if not returned and self.now_s >= self.script.return_s:
                self._order = Mode.RETURNING
                returned = True
            self.step()
            watch(self)
            if self.referee.violations:
                return

    def _one_is_yet_to_land(self) -> bool:
        """One that is out of reach for good is waited for, unless its battery would last very long."""
        battery = self.script.scenario.fleet.battery
        for uav, aircraft in enumerate(self.aircraft):
            hover_s = (aircraft.charge - battery.reserve) * battery.capacity_j / battery.hover_w
            out_of_reach = self._records[uav].troubled_s == self.now_s > self._calm_s + STEP_S
            if aircraft.px4.armed and not (out_of_reach and hover_s > LONGEST_WAIT_S):
                return True
        return False

    def step(self) -> None:
        while self._events and self._events[0].at_s <= self.now_s:
            event = self._events.pop(0)
            getattr(self, f"_{event.kind}")(event)
        self._operate()
        self.ground.step(self.now_s)
        for bridge in dict.fromkeys(self.bridges):
            bridge.step(self.now_s)
        self.now_s += STEP_S
        for uav, aircraft in enumerate(self.aircraft):
            aircraft.step(self.now_s)
            self._note(uav)
        self.referee.check(self.now_s, self.ground.state, self._calm_s)

    def _operate(self) -> None:
        """The planner's latched plan reaches any new supervisor, and the operator waits for the service."""
        if self.ground.down_until_s is not None:
            return
        supervisor = self.ground.supervisor
        if self._planned != (supervisor, self._plan_number):
            self._planned = supervisor, self._plan_number
            supervisor.head_for(self._sites, self._plan_number)
        if self._order is not None and supervisor.in_control:
            supervisor.command(self._order)
            self._order = None

    def _note(self, uav: int) -> None:
        bridge = self.bridges[uav]
        vehicle = bridge.group.vehicles[self.script.scenario.fleet.ids[uav]]
        # After a new launch, a bridge on the ground offers no parked vehicle until all are ready to arm.
        withheld = not (self.script.on_board or bridge.group.cleared or self.aircraft[uav].px4.armed)
        ground_up = self.ground.down_until_s is None and not withheld
        may_arm = self.now_s < self._may_arm_until_s
        self._records[uav].note(self.now_s, vehicle, bridge.down_until_s is None, ground_up, may_arm)

    def _targets(self, event: Event) -> list[Aircraft]:
        return self.aircraft if event.uav == EVERY_UAV else [self.aircraft[event.uav]]

    def _until_s(self, duration_s: float) -> float:
        if duration_s < math.inf:
            self._calm_s = max(self._calm_s, self.now_s + duration_s)
        return self.now_s + duration_s

    def _restart_s(self, event: Event) -> float:
        return self._until_s(float(np.clip(event.duration_s, *RESTART_S)))

    def _plan(self, event: Event) -> None:
        ids = self.script.scenario.fleet.ids
        sites = self._plans.popleft()
        self._sites = {ids[uav]: site for uav, site in enumerate(sites) if not np.isnan(site[0])}
        self._plan_number += 1

    def _radio_cut(self, event: Event) -> None:
        """Half of all cuts are in one direction only."""
        directions = [0] if event.dice < 0.25 else [1] if event.dice < 0.5 else [0, 1]
        for aircraft in self._targets(event):
            for direction in directions:
                link = aircraft.radio[direction]
                link.cut_until_s = max(link.cut_until_s, self._until_s(event.duration_s))

    def _agent_killed(self, event: Event) -> None:
        for aircraft in self._targets(event):
            for link in (aircraft.to_px4, aircraft.from_px4):
                link.cut_until_s = max(link.cut_until_s, self._until_s(event.duration_s))

    def _bridge_killed(self, event: Event) -> None:
        self.bridges[event.uav].kill(self._restart_s(event))

    def _supervisor_killed(self, event: Event) -> None:
        self.ground.kill(self._restart_s(event))

    def _ctrl_c(self, event: Event) -> None:
        if self.ground.down_until_s is None and self.ground.supervisor.in_control:
            self.ground.supervisor.halt()
        if not self.script.on_board and self.bridges[0].down_until_s is None:
            for vehicle in self.bridges[0].group.vehicles.values():
                vehicle.halt(self.bridges[0].now_s)
        insort(self._events, event._replace(at_s=self.now_s + WIND_DOWN_S, kind="relaunch"))

    def _relaunch(self, event: Event) -> None:
        """The ground's nodes all end. The operator launches again, half the time without allowing arming."""
        until_s = self._until_s(event.duration_s)
        may_arm = event.dice < 0.5
        for process in [self.ground] if self.script.on_board else [self.ground, self.bridges[0]]:
            process.kill(until_s, relaunch=True)
            process.may_arm = may_arm
        self._may_arm_until_s = math.inf if may_arm else min(self._may_arm_until_s, until_s + ANNOUNCED_S)
        if self.now_s >= self.script.return_s:
            self._order = Mode.RETURNING  # if all are down by then, the new launch would begin a new flight

    def _battery_drop(self, event: Event) -> None:
        fleet = self.script.scenario.fleet
        battery = fleet.battery
        aircraft = self.aircraft[event.uav]
        left_s = fleet.top_m / fleet.max_descent_mps + LEFT_AFTER_DROP_S
        least = battery.reserve + left_s * float(battery.power_w(0.0)) / battery.capacity_j
        aircraft.charge -= max(aircraft.charge - least, 0) * min(2 * event.dice, 1)

    def _clock_step(self, event: Event) -> None:
        """By up to an hour either way, and mostly by a second or two."""
        step_s = math.copysign(0.3 * 12_000 ** ((2 * event.dice % 1) ** 3), event.dice - 0.5)
        if self.script.on_board:
            processes = [self.ground if event.uav == EVERY_UAV else self.bridges[event.uav]]
        else:
            processes = [self.ground, self.bridges[0]]  # they share a computer
        for process in processes:
            process.system_s += step_s

    def _pilot(self, event: Event) -> None:
        px4 = self.aircraft[event.uav].px4
        if px4.height_m > 8 and self._records[event.uav].piloted_s is None:
            px4.switch_to(HOLD)
            self._records[event.uav].piloted_s = self.now_s

    def _reclaim_all(self, event: Event) -> None:
        for bridge in dict.fromkeys(self.bridges):
            if bridge.down_until_s is None:
                with contextlib.suppress(UavMecError):
                    bridge.group.reclaim_all(bridge.now_s)
                for uav, vehicle in zip(bridge.aircraft, bridge.group.vehicles.values(), strict=True):
                    record = self._records[uav]
                    record.reclaimed |= record.piloted_s is not None and vehicle.phase is Phase.RECLAIMING

    def _operator(self, event: Event) -> None:
        if self.now_s < self.script.return_s:
            self._order = list(Mode)[int(3 * event.dice)]
