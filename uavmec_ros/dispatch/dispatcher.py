"""The planner node's decisions: when to plan, for which UAVs, and what to publish."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from uavmec_ros.dispatch.handover import Handover
from uavmec_ros.dispatch.next_plan import rescored
from uavmec_ros.dispatch.positions import Positions, positions_of, same_positions
from uavmec_ros.dispatch.reach import Base, reach_m, within_distance
from uavmec_ros.dispatch.replanning import Replanning
from uavmec_ros.dispatch.site_assignment import Site, SiteAssignment
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.flight.matching import NOBODY
from uavmec_ros.flight.pads import within_reach
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.model.arrays import Ints, Mask, ground_distance_m
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.plan import UNSERVED, Deployment, Plan, Score
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, non_negative, setting
from uavmec_ros.planners.association import carry_on
from uavmec_ros.planners.common.separation import too_close

LOOK_AHEAD_S = 1.5
"""A moving UAV is associated where it will be this soon, so that a device is handed over in time."""
PUBLISHING_S_A_DEVICE = 2e-4
"""Plans are this far apart for each device: each lists them all, and a large fleet changes all the time."""
ARRIVING_S = 10.0
"""A UAV in transit takes its first devices when it is this near to its site."""
AT_REST_MPS = 1.0
"""Or when it is slower than this, since it may be held where it is for long."""


@dataclass(frozen=True, kw_only=True)
class ReplanSettings(Settings):
    replan_interval_s: float = setting(non_negative, 10.0, doc="The least time from one solve to the next.")
    replan_distance_m: float = setting(
        non_negative, 10.0, doc="A device that moves this far causes a replan."
    )
    calm_horizon_s: float = setting(
        non_negative, 120.0, doc="A move must pay for itself in this time; 0 takes every plan as it comes."
    )


class _Job(NamedTuple):
    """A solve that was started. Its fleet has a slot for each of `sites`, and then one for each idle UAV."""

    scenario: Scenario
    sites: list[Site]


class _Solved(NamedTuple):
    """The last plan, in the names of its job's fleet, with the site of each slot that it deployed."""

    devices: Devices
    plan: Plan
    sites: list[Site]


class Dispatcher:
    """The planner is given *sites* to place, as a fleet of their own, and `SiteAssignment` staffs them.

    So a replacement or a loss changes the published plan at once, even while a solve is under way.
    """

    def __init__(self, scenario: Scenario, tracker: Tracker) -> None:
        flown = within_reach(with_margins(scenario), tracker.pads)
        self._reach_m = reach_m(flown)
        self._scenario = within_distance(flown, tracker.pads, self._reach_m)
        self._tracker = tracker
        self._assignment = SiteAssignment(self._scenario, tracker, scenario.fleet.clearance_m)
        self.replanning = Replanning()
        self.handover = Handover()
        self.plan: Plan | None = None  # with every UAV that has a waypoint aloft
        self.plan_number = 0
        self._job: _Job | None = None
        self._solved: _Solved | None = None
        self._published: Plan | None = None  # the solved plan that `plan` was made from
        self._published_s = -math.inf
        self._waypoints: Positions = {}

    def adopt(self, positions: Positions, plan_number: int) -> None:
        """Carry on from a swarm that is already flying, with those of its sites that keep the rules."""
        self.plan_number = plan_number
        if self._job is not None:
            return
        scenario = self._scenario
        sites = self._assignment.sites
        sites.clear()
        for uav, place in positions.items():
            position = scenario.hover_space.nearest(place)
            taken = np.reshape([site.position for site in sites], (-1, 3))
            if not too_close(scenario, position[None], taken)[0]:
                sites.append(Site(position, scenario.fleet.cpus_hz[uav], uav))

    def job(self, now_s: float, devices: Devices, settings: ReplanSettings) -> dict[str, Any] | None:
        """The arguments of `next_plan.replan`, if a solve is due. Its result goes to `accept`."""
        fleet = self._scenario.fleet
        assignment = self._assignment
        if self._job is None and not assignment.sites:
            aloft = np.flatnonzero(self._tracker.airborne).tolist()
            self.adopt({uav: self._tracker.position[uav] for uav in aloft}, self.plan_number)
        most = fleet.size - fleet.spares
        sites = [site for site in assignment.sites if site.uav != NOBODY][:most]
        uavs = [*(site.uav for site in sites), *assignment.idle().tolist()][:most]
        if self._job is not None:
            last = self._job.scenario
            if last.fleet.size != len(uavs) or last.airspace is not assignment.airspace:
                self.replanning.retry()
        use_hysteresis = not self.replanning.forced
        if self._tracker.stale or not uavs:
            return None
        if not self.replanning.due(now_s, devices, settings.replan_interval_s, settings.replan_distance_m):
            return None
        slots = dataclasses.replace(fleet, size=len(uavs), cpu_hz=tuple(fleet.cpus_hz[uavs]), spares=0)
        scenario = dataclasses.replace(
            self._scenario, fleet=slots, devices=devices, airspace=assignment.airspace
        )
        self._job = _Job(scenario, sites)
        on_the_way = np.isin([site.uav for site in sites], self._near_their_sites(), invert=True)
        return {
            "scenario": scenario,
            "standing": self._standing(scenario, sites, on_the_way),
            "on_the_way": [slots.ids[slot] for slot in np.flatnonzero(on_the_way)],
            "base": Base(fleet, self._tracker.pads.copy()),
            "horizon_s": settings.calm_horizon_s if use_hysteresis else 0.0,
        }

    def accept(self, plan: Plan) -> None:
        """Take the result of the last `job`. A slot that had a site keeps it, with its UAV."""
        assert self._job is not None
        scenario, old_sites = self._job
        sites = []
        for slot, position in positions_of(scenario, plan.deployment).items():
            site = old_sites[slot] if slot < len(old_sites) else Site(position, 0)
            site.position = position
            site.cpu_hz = scenario.fleet.cpus_hz[slot]
            sites.append(site)
        self._assignment.move(sites)
        self._solved = _Solved(scenario.devices, plan, sites)

    def update_plan(self, now_s: float) -> bool:
        """Look after replacements and losses. Returns whether `plan` is new."""
        if self._tracker.stale:
            return False
        self._assignment.update(now_s)
        solved = self._solved
        waypoints = self._assignment.waypoints()
        if solved is None or (solved.plan is self._published and same_positions(self._waypoints, waypoints)):
            return False
        if 0 <= now_s - self._published_s < PUBLISHING_S_A_DEVICE * len(solved.devices):
            return False
        self._published_s = now_s
        scenario = self._scenario.with_devices(solved.devices)
        ids = scenario.fleet.ids
        deployment = _as_staffed(scenario, solved.plan.deployment, solved.sites)
        self.handover.aim_at(deployment, solved.devices)
        everyone = deployment.with_uavs({ids[uav]: waypoints[uav] for uav in sorted(waypoints)})
        self.plan = dataclasses.replace(rescored(scenario, solved.plan, deployment), solution=everyone)
        self.plan_number += 1
        self._published = solved.plan
        self._waypoints = waypoints
        return True

    def update_associations(self, devices: Devices) -> bool:
        """Returns whether `handover.current` is new. With no odometry at all, the plan is taken as flown."""
        tracker = self._tracker
        waypoints = self._assignment.waypoints()
        if tracker.stale:
            return False
        blind = not tracker.heard.any()
        there = {
            uav: position for uav, position in waypoints.items() if blind or tracker.arrived(uav, position)
        }
        serving = np.flatnonzero(self._may_serve()).tolist()
        ahead = tracker.position + LOOK_AHEAD_S * tracker.velocity * [1, 1, 0]
        positions = {uav: ahead[uav] for uav in serving} | there
        on_station = all(site.uav in there for site in self._assignment.sites if site.uav != NOBODY)
        return self.handover.update(self._scenario.with_devices(devices), positions, on_station)

    def waypoints(self) -> Positions:
        """Where `plan` wants each UAV that it has aloft."""
        return self._waypoints

    @property
    def on_station(self) -> int:
        """How many sites have their UAV, or will within ARRIVING_S."""
        return len(self._near_their_sites())

    def problems(self) -> list[str]:
        if self._reach_m < 0 and not self._assignment.waypoints():
            return ["a full battery is too small for a stay at any site; see fleet.battery.capacity_wh"]
        if not self._assignment.waypoints() and not len(self._assignment.idle()):
            launch = self._scenario.fleet.battery.launch
            return [f"no UAV is in contact and charged to fleet.battery.launch, {launch:.0%}"]
        vacant = sum(site.uav == NOBODY for site in self._assignment.sites)
        if vacant:
            return [
                f"{vacant} of the plan's sites have no UAV that is charged, in contact and able to get back"
            ]
        return []

    def _may_serve(self) -> Mask:
        """The UAVs in the air, less those that would only pass over their new devices and hand them on."""
        tracker, fleet = self._tracker, self._scenario.fleet
        stays = np.linalg.norm(tracker.velocity, axis=1) < AT_REST_MPS
        stays[self._near_their_sites()] = True
        if self.handover.current is not None:
            stays[fleet.indices(self.handover.current.uav_ids)] = True
        return stays & tracker.airborne & ~tracker.lost & ~self._assignment.relieved

    def _near_their_sites(self) -> Ints:
        held = [site for site in self._assignment.sites if site.uav != NOBODY]
        uavs = np.array([site.uav for site in held], np.intp)
        places = np.reshape([site.position for site in held], (-1, 3))
        way_m = ground_distance_m(places, self._tracker.position[uavs])
        return uavs[way_m < ARRIVING_S * self._scenario.fleet.max_speed_mps]

    def _standing(self, scenario: Scenario, sites: list[Site], on_the_way: Mask) -> Plan | None:
        """The swarm as it is, as a plan for a job's `scenario` to start from. None if no site is held."""
        if not sites:
            return None
        ids = self._scenario.fleet.ids
        current = (
            self.plan.deployment
            if self.plan
            else Deployment.of(self._scenario.with_devices(Devices.at([])), [], [], [])
        )
        places = {ids[site.uav]: site.position for site in sites}
        current = current.with_uavs(places)
        if self.handover.current is not None:
            current = _brought_up_to_date(current, self.handover.current.with_uavs(places), on_the_way)
        solution = dataclasses.replace(current, uav_ids=scenario.fleet.ids[: len(sites)])
        return Plan(
            objective=scenario.objective,
            planner=self.plan.planner if self.plan else "",
            seed=0,
            solve_time_s=0,
            score=Score(math.nan),
            solution=solution,
        )


def _brought_up_to_date(planned: Deployment, live: Deployment, on_the_way: Mask) -> Deployment:
    """`planned`, with the handovers that `live` has made since. Both have the same UAVs.

    A UAV that is `on_the_way` keeps the devices that are planned for it.
    """
    row = {device: index for index, device in enumerate(live.device_ids)}
    rows = [row.get(device, -1) for device in planned.device_ids]
    home, server = (np.append(values, UNSERVED)[rows] for values in (live.home, live.server))
    taken = (home >= 0) & ~np.isin(planned.home, np.flatnonzero(on_the_way))
    return dataclasses.replace(
        planned, home=np.where(taken, home, planned.home), server=np.where(taken, server, planned.server)
    )


def _as_staffed(scenario: Scenario, planned: Deployment, sites: list[Site]) -> Deployment:
    """`planned` in the names of the UAVs that hold its `sites`.

    Devices are associated anew if a site is vacant, was moved, or has a slower CPU than was planned with.
    """
    ids = scenario.fleet.ids
    cpus_hz = scenario.fleet.cpus_hz
    names = tuple("nobody" if site.uav == NOBODY else ids[site.uav] for site in sites)
    deployment = dataclasses.replace(planned, uav_ids=names)
    as_planned = all(
        site.uav != NOBODY and cpus_hz[site.uav] >= site.cpu_hz and np.array_equal(site.position, position)
        for site, position in zip(sites, planned.positions, strict=True)
    )
    if as_planned:
        return deployment
    holders = {site.uav: site.position for site in sites if site.uav != NOBODY}
    return carry_on(scenario, holders, deployment)
