"""Keep the fleet on safe trajectories to where the plan, the operator and the batteries want it."""

import math
from collections.abc import Iterable, Mapping
from contextlib import nullcontext

import numpy as np

from uavmec_ros.flight.battery_guard import BatteryGuard
from uavmec_ros.flight.diversion import Diversions
from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.flight_state import FlightState, Mode
from uavmec_ros.flight.isolation import Isolate
from uavmec_ros.flight.memory import Memory
from uavmec_ros.flight.refuges import Refuges
from uavmec_ros.flight.tours import Tours
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.flight.traffic import Traffic
from uavmec_ros.flight.trajectory import SAME_PLACE_M, Trajectory
from uavmec_ros.flight.transit import flight_corridor
from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.errors import InputError, few
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.verdict import airspace_violations

LEAD_S = 0.5
"""The wall time allowed to find a trajectory and deliver it. A UAV on a slower link is soon given more."""
CONTACT_S = 0.5
"""Each UAV that is in contact is to be told so this often."""
REVIEW_S = 1.0
"""Goals and batteries are looked at this often, and at once after a new plan, order, loss or return."""


class FlightSupervisor:
    """Starts from the live state, so it can take over a fleet in the air. Until it has a plan, it holds.

    Attributes:
        handshakes: Each UAV's, to which the caller gives the vehicle's answers.
        in_control: False until each UAV has told what it flies, or is lost.
        in_contact: The UAVs that are heard, and answer. Shape (UAVs,).
        may_take_off: While false, parked UAVs stay parked.
    """

    def __init__(self, scenario: Scenario, tracker: Tracker, isolate: Isolate = nullcontext) -> None:
        fleet = scenario.fleet
        self._scenario = scenario
        self._ids = np.array(fleet.ids)
        self._tracker = tracker
        self._isolate = isolate
        self._ground = scenario.airspace.ground
        corridor = flight_corridor(scenario)
        self.endurance = Endurance(scenario, corridor)
        self.traffic = Traffic(scenario, corridor, tracker.pads, isolate)
        self.handshakes = self.traffic.handshakes
        self._batteries = BatteryGuard(fleet, self.endurance, tracker, isolate)
        self._diversions = Diversions(self.traffic, tracker, self.endurance)
        self._refuges = Refuges(self.traffic)
        self._tours = Tours(scenario, self.traffic)
        self.mode = Mode.FLYING
        self.plan_number = 0
        self.may_take_off = True
        self.in_control = False
        self.in_contact: Mask = np.zeros(fleet.size, bool)
        self._sites: dict[int, Floats] | None = None
        self._ordered = False  # whether the operator has given an order since the start
        self._halted = False
        self._earlier_launch: Memory | None = None  # to take up if its flight turns out not to be over
        self._guessed_pads: Mask = np.zeros(fleet.size, bool)
        self._knows_pads = False
        self._now_s = self._reviewed_s = -math.inf

    @property
    def touring(self) -> set[int]:
        """The UAVs on a mission's flights."""
        return self.traffic.touring

    def head_for(self, sites: Mapping[str, Floats], plan_number: int) -> None:
        """Send the named UAVs to their sites, and the rest home. A bad plan changes nothing."""
        fleet = self._scenario.fleet
        unknown = sites.keys() - fleet.ids
        if unknown:
            raise InputError(f"unknown UAV ids: {few(sorted(unknown))}")
        hovering = np.reshape(list(sites.values()), (-1, 1, 3))
        violations = list(airspace_violations(self._scenario, list(sites), hovering))
        if violations:
            raise InputError(few(violations))
        self._sites = dict(zip(fleet.indices(sites).tolist(), sites.values(), strict=True))
        self.plan_number = plan_number
        self._reviewed_s = -math.inf

    def command(self, mode: Mode) -> None:
        """Take the operator's order."""
        self.mode = mode
        self._ordered = True
        self._reviewed_s = -math.inf

    def halt(self) -> None:
        """Stop every UAV, since this supervisor is about to end. An order to return stands for the next."""
        self._halted = True
        self.command(Mode.HOLDING if self.mode is Mode.FLYING else self.mode)

    def fly(self, flights: dict[int, Trajectory]) -> None:
        """Take whole flights from pad to pad, such as a mission's, that have been checked."""
        self._tours.begin(flights, self._now_s)
        for uav, flight in flights.items():
            self._tracker.pads[uav] = flight.goal

    def memory(self) -> Memory:
        claims = [handshake.claim.paths() for handshake in self.handshakes]
        return Memory(self.mode, self.plan_number, self._sites, self._tracker.pads.copy(), claims)

    def recall(self, memory: Memory, *, same_launch: bool) -> None:
        """Carry on from an earlier supervisor. Call this before the first `steer`.

        The order and the pads of an earlier launch are taken up only if one of its UAVs is still in the air.
        """
        for uav in range(len(self._ids)) if same_launch else memory.aloft(self._ground):
            self.handshakes[uav].recall(memory.claims[uav])
            self.traffic.reroute(uav)
        if same_launch:
            self._take_up(memory.mode, memory.plan_number, memory.pads)
            self._sites = memory.sites
        else:
            self._earlier_launch = memory

    def recall_state(self, state: FlightState) -> None:
        """Take up the order, the pads and the lost UAVs from the state that another node kept."""
        self._take_up(state.mode, state.plan_number, state.pads)
        for uav, said in enumerate(state.states):
            handshake = self.handshakes[uav]
            start, goal = state.last_heard[uav], state.goals[uav]
            if (
                said == "lost"
                and self._ground.aloft(start)
                and not (handshake.known or handshake.claim.may_be_aloft)
            ):
                likeliest = self.endurance.waypoints(start, goal)
                handshake.recall([start[None] if likeliest is None else likeliest])

    def steer(self, now_s: float, lead_s: float) -> dict[int, Trajectory]:
        """Do one round of supervision. Call this several times a second, and send all that it returns.

        Args:
            now_s: The time, as the tracker was last told it.
            lead_s: How long a new trajectory keeps to the old one, so that it can be delivered in time.

        Returns:
            The trajectories to send, by the UAV's index in the fleet. Each is on its UAV's clock.
        """
        self._now_s = now_s
        silent = self._listen(lead_s)
        if not (self.in_control or self._take_control()):
            return {}
        self._keep_clear_of_losses()
        if not 0 <= now_s - self._reviewed_s < REVIEW_S:
            self._reviewed_s = now_s
            self._set_goals(now_s)
        self._tours.advance(now_s)
        self.traffic.advance(now_s)
        outgoing = ((uav, self.handshakes[uav].outgoing()) for uav in np.flatnonzero(~silent).tolist())
        return {uav: trajectory for uav, trajectory in outgoing if trajectory is not None}

    def state(self) -> FlightState:
        """What each UAV is heard to be doing: the first of the cases below that holds, or "in_transit"."""
        tracker = self._tracker
        traffic = self.traffic
        ends = np.array([handshake.trajectory.goal for handshake in self.handshakes])
        at_rest = np.array([not handshake.remaining_s for handshake in self.handshakes])
        at_rest &= tracker.arrived(np.arange(len(ends)), ends)
        holding = np.isnan(traffic.goals[:, 0])
        lost = self.lost | (not self.in_control)
        kept_off = self._mask(traffic.stuck) | (self._mask(self._refuges.stand_ins) & tracker.airborne)
        cases = [
            ("lost", lost),
            ("blocked", (at_rest & kept_off) | self._mask(self._refuges.places)),
            ("parked", ~tracker.airborne),
            ("in_transit", self._mask(self.touring)),
            ("returning", self._ground.down(traffic.goals)),
            ("holding", at_rest & holding),
            ("on_station", at_rest & (np.linalg.norm(traffic.goals - ends, axis=1) <= SAME_PLACE_M)),
        ]
        states = np.select([which for _, which in cases], [name for name, _ in cases], "in_transit").tolist()
        goals = np.where(holding[:, None], ends, traffic.goals)
        if not self.in_control and self.mode is Mode.FLYING:  # for a planner that was restarted too
            for uav, site in (self._sites or {}).items():
                goals[uav] = site
        last_heard = np.where(tracker.heard[:, None], tracker.position, ends)
        last_heard = np.where(lost[:, None], last_heard, goals)
        return FlightState(self.plan_number, self.mode, states, goals, tracker.pads.copy(), last_heard)

    @property
    def aloft(self) -> Mask:
        """The UAVs that may be in the air, or are about to be."""
        return np.array([handshake.claim.may_be_aloft for handshake in self.handshakes])

    @property
    def reachable(self) -> Mask:
        """The UAVs that are heard, less those that do not answer."""
        return ~self._tracker.silent & [not handshake.overdue for handshake in self.handshakes]

    @property
    def lost(self) -> Mask:
        """The UAVs that cannot be reached, or are given a wide berth until they answer."""
        return ~self.reachable | self._mask(self.traffic.reservations.keep_out)

    def problems(self) -> list[str]:
        """What the operator should know, a line each."""
        tracker = self._tracker
        ids = self._ids
        wanted = self._mask(self._sites or ())
        kept_out = self._mask(self.traffic.reservations.keep_out)
        guessed = self._guessed_pads & tracker.airborne
        grounded = self._batteries.grounded & self.in_contact
        groups = {
            "no odometry yet, so no trajectory": wanted & ~tracker.heard & ~kept_out,
            "never heard, so taken to be on its pad": tracker.lost & ~tracker.heard & ~wanted & ~kept_out,
            "no recent battery report, so its reserve is a guess at best": tracker.charge_unreported,
            "lost, and given a wide berth": kept_out | (tracker.lost & tracker.heard),
            "sent beside its site, where a lost UAV may be": self._mask(self._refuges.stand_ins),
            "heard, but it does not answer": ~tracker.silent & ~self.reachable,
            "first heard in the air, so it will land on the scenario's pad": guessed,
            "kept home, or sent home, to save the battery's reserve": grounded,
        }
        lines = [f"{why}: {few(ids[which])}" for why, which in groups.items() if which.any()]
        for uav, ((x, y, _), cause) in sorted(self._diversions.landings.items()):
            verb = "lands" if tracker.airborne[uav] else "has landed"
            lines.append(f"{ids[uav]} {verb} at ({x:.0f}, {y:.0f}), because {cause}")
        return lines + [f"{ids[uav]} holds: {cause}" for uav, cause in sorted(self.traffic.stuck.items())]

    def _mask(self, uavs: Iterable[int]) -> Mask:
        mask = np.zeros(len(self._ids), bool)
        mask[list(uavs)] = True
        return mask

    def _take_up(self, mode: Mode, plan_number: int, pads: Floats) -> None:
        if not self._ordered:
            self.mode = mode
        self.plan_number = max(self.plan_number, plan_number)
        self._tracker.keep_pads(pads)
        self._knows_pads = True
        self._guessed_pads[:] = False
        self._reviewed_s = -math.inf

    def _listen(self, lead_s: float) -> Mask:
        """Give each handshake the time and the latest odometry. Returns which UAVs are silent."""
        tracker = self._tracker
        silent = tracker.silent
        stamps_s = tracker.stamp_s.tolist()
        clocks_s = tracker.clocks_s.tolist()
        for uav, handshake in enumerate(self.handshakes):
            handshake.tick(self._now_s, clocks_s[uav], lead_s)
            if not silent[uav]:
                handshake.observe(stamps_s[uav], tracker.position[uav], tracker.velocity[uav])
            elif stamps_s[uav] > -math.inf:
                handshake.question()
        in_contact = ~silent & [handshake.trusted for handshake in self.handshakes]
        if (in_contact != self.in_contact).any():
            self._reviewed_s = -math.inf
        self.in_contact = in_contact
        self.traffic.silent = set(np.flatnonzero(silent).tolist())
        return silent

    def _take_control(self) -> bool:
        """Waiting is safe, since the UAVs stay within claims that an earlier supervisor kept apart."""
        tracker = self._tracker
        known = tracker.heard & [handshake.known for handshake in self.handshakes]
        if not known.any() or not np.all(known | tracker.lost):
            return False
        if not (self._scenario.objective.hovers or self._tours.resume(self._now_s, tracker)):
            return False
        earlier = self._earlier_launch
        if earlier is not None and (
            tracker.airborne.any() or not tracker.heard[earlier.aloft(self._ground)].all()
        ):
            self._take_up(earlier.mode, self.plan_number, earlier.pads)
        if not self._knows_pads:
            self._guessed_pads = tracker.airborne
        self.in_control = self._knows_pads = True
        return True

    def _keep_clear_of_losses(self) -> None:
        """A UAV that is out of contact keeps its claim, and may come down anywhere beneath it.

        While the whole fleet is silent, or has only just been heard again, that is the link's fault.
        """
        tracker = self._tracker
        keep_out = self.traffic.reservations.keep_out
        lost = {}
        for uav in np.flatnonzero(~self.in_contact).tolist():
            handshake = self.handshakes[uav]
            if tracker.flat[uav]:
                handshake.ground(tracker.longest_flight_s)
            out_of_reach = tracker.lost[uav] or handshake.overdue or uav in keep_out
            if out_of_reach and (handshake.claim.may_be_aloft or handshake.fallen):
                lost[uav] = handshake.claim.legs
        if lost.keys() != keep_out.keys():
            self._reviewed_s = -math.inf
        self.traffic.keep_clear_of(lost)

    def _set_goals(self, now_s: float) -> None:
        """Send each UAV where the plan wants it, unless the operator or, above all, its battery objects."""
        tracker = self._tracker
        traffic = self.traffic
        goals = tracker.goals(self._sites if self._sites and self.mode is Mode.FLYING else {})
        if self._halted or self.mode is Mode.HOLDING or (self.mode is Mode.FLYING and self._sites is None):
            goals[:] = np.nan
        self._batteries.review(goals, self.handshakes)
        grounded = self._batteries.grounded
        goals[grounded] = tracker.pads[grounded]
        called_off = grounded | (self.mode is not Mode.FLYING)
        self._tours.call_off(set(np.flatnonzero(called_off).tolist()))
        for uav in range(len(goals)):
            with self._isolate(self._ids[uav]):
                if self.in_contact[uav] and uav not in self.touring:
                    goals[uav] = self._refuges.stand_in(uav, goals[uav])
                goals[uav] = self._goal_within_reach(uav, goals[uav], now_s)
        traffic.charge = np.nan_to_num(tracker.charge, nan=1.0)
        traffic.send(goals)
        traffic.hurry(set(np.flatnonzero(grounded & tracker.airborne & self.in_contact).tolist()))

    def _goal_within_reach(self, uav: int, wanted: Floats, now_s: float) -> Floats:
        """`wanted`, or where the UAV is to go instead."""
        trajectory = self.handshakes[uav].trajectory
        down = self._ground.down
        if uav in self.touring:
            return self.traffic.goals[uav]
        if not self._tracker.airborne[uav] and down(trajectory.path[0]):
            lost = self._tracker.lost[uav] or self.handshakes[uav].overdue  # so it books no one's way
            stays = down(wanted) or lost or not self.may_take_off
            stand = trajectory.goal if down(trajectory.goal) else trajectory.path[0]
            return stand if stays else wanted  # it does not take off merely to land on its pad
        if not self.in_contact[uav]:
            return wanted
        if down(wanted):
            self._refuges.places.pop(uav, None)
            return self._diversions.goal(uav, now_s)
        self._diversions.cancel(uav)
        return self._refuges.goal(uav, wanted)
