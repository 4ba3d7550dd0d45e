"""The planner node's decisions: when to plan, for which UAVs, and what to publish."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from uavmec_ros.dispatch.handover import Handover
from uavmec_ros.dispatch.hysteresis import Positions, positions_of, rescored, same_positions
from uavmec_ros.dispatch.replanning import Replanning
from uavmec_ros.dispatch.site_assignment import Site, SiteAssignment
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.flight.matching import NOBODY
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.model.arrays import SLACK
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.plan import Deployment, Plan, Score
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import Settings, non_negative, setting
from uavmec_ros.planners.association import associate

LOOK_AHEAD_S = 1.5
"""A moving UAV is associated where it will be this soon, so that a device is handed over in time."""


@dataclass(frozen=True, kw_only=True)
class ReplanSettings(Settings):
    replan_interval_s: float = setting(non_negative, 10.0, doc="The least time from one solve to the next.")
    replan_distance_m: float = setting(
        non_negative, 10.0, doc="A device that moves this far causes a replan."
    )
    calm_horizon_s: float = setting(
        non_negative, 120.0, doc="A move must pay for itself in this time; 0 takes every plan as it comes."
    )


class Dispatcher:
    """The planner is given *sites* to place, as a fleet of their own, and `SiteAssignment` staffs them.

    So a replacement or a loss changes the published plan at once, even while a solve is under way.
    """

    def __init__(self, scenario: Scenario, tracker: Tracker) -> None:
        tight = with_margins(scenario)
        self._scenario = dataclasses.replace(tight, airspace=tight.airspace.around(tracker.pads))
        self._tracker = tracker
        self._assignment = SiteAssignment(self._scenario, tracker, scenario.fleet.clearance_m)
        self.replanning, self.handover = Replanning(), Handover()
        self.plan: Plan | None = None  # with every UAV that has a waypoint aloft
        self.plan_number = 0
        self._job: tuple[Scenario, list[Site]] | None = None
        self._solved: tuple[Scenario, Plan, list[Site]] | None = None  # with the site of each deployed slot
        self._published: tuple[Plan, Positions] | None = None
        self._means: tuple[int, object] = (0, None)  # the last solve's count of UAVs, and its airspace

    def adopt(self, positions: Positions, plan_number: int) -> None:
        """Carry on from a swarm that is already flying, with those of its sites that keep the rules."""
        self.plan_number, scenario, sites = plan_number, self._scenario, self._assignment.sites
        if self._job is not None:
            return
        sites.clear()
        for uav, place in positions.items():
            position = scenario.airspace.nearest([*place[:2], place[2].clip(*scenario.fleet.altitude_m)])
            if all(
                np.linalg.norm(position - site.position) * SLACK >= scenario.fleet.min_separation_m
                for site in sites
            ):
                sites.append(Site(position, scenario.fleet.cpus_hz[uav], uav))

    def job(self, now_s: float, devices: Devices, settings: ReplanSettings) -> dict[str, Any] | None:
        """The arguments of `hysteresis.replan`, if a solve is due. Its result goes to `accept`."""
        fleet, assignment = self._scenario.fleet, self._assignment
        if self._job is None and not assignment.sites:
            aloft = np.flatnonzero(self._tracker.airborne).tolist()
            self.adopt({uav: self._tracker.position[uav] for uav in aloft}, self.plan_number)
        most = fleet.size - fleet.spares
        sites = [site for site in assignment.sites if site.uav != NOBODY][:most]
        uavs = [*(site.uav for site in sites), *assignment.idle().tolist()][:most]
        if self._job is not None and self._means != (len(uavs), assignment.airspace):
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
        self._job, self._means = (scenario, sites), (len(uavs), assignment.airspace)
        return {
            "scenario": scenario,
            "standing": self._standing(scenario, sites),
            "base": self._tracker.pads.mean(axis=0),
            "horizon_s": settings.calm_horizon_s if use_hysteresis else 0.0,
        }

    def accept(self, plan: Plan) -> None:
        assert self._job is not None
        assert isinstance(plan.solution, Deployment)
        (scenario, old), sites = self._job, []
        for slot, position in positions_of(scenario, plan.solution).items():
            sites.append(old[slot] if slot < len(old) else Site(position, 0))
            sites[-1].position, sites[-1].cpu_hz = position, scenario.fleet.cpus_hz[slot]
        self._assignment.move(sites)
        self._solved = scenario, plan, sites

    def update_plan(self) -> bool:
        """Look after replacements and losses. Returns whether `plan` is new."""
        if self._tracker.stale:
            return False
        self._assignment.update()
        if self._solved is None:
            return False
        (slots, solved, sites), waypoints = self._solved, self._assignment.waypoints()
        if self._published and self._published[0] is solved and same_positions(self._published[1], waypoints):
            return False
        scenario, planned = self._scenario.with_devices(slots.devices), solved.solution
        assert isinstance(planned, Deployment)
        ids, cpus_hz = (*scenario.fleet.ids, "nobody"), scenario.fleet.cpus_hz
        deployment = dataclasses.replace(planned, uav_ids=tuple(ids[site.uav] for site in sites))
        as_planned = all(
            site.uav != NOBODY
            and cpus_hz[site.uav] >= site.cpu_hz
            and np.array_equal(site.position, position)
            for site, position in zip(sites, planned.positions, strict=True)
        )
        if not as_planned:
            holders = {site.uav: site.position for site in sites if site.uav != NOBODY}
            deployment = associate(scenario, holders, deployment)
        self.handover.aim_at(deployment, slots.devices)
        everyone = deployment.with_uavs({ids[uav]: waypoints[uav] for uav in sorted(waypoints)})
        self.plan = dataclasses.replace(rescored(scenario, solved, deployment), solution=everyone)
        self.plan_number += 1
        self._published = solved, waypoints
        return True

    def update_associations(self, devices: Devices) -> bool:
        """Returns whether `handover.current` is new. With no odometry at all, the plan is taken as flown."""
        tracker, waypoints = self._tracker, self._assignment.waypoints()
        if tracker.stale:
            return False
        blind = not tracker.heard.any()
        there = {
            uav: position
            for uav, position in waypoints.items()
            if blind or self._assignment.arrived(uav, position)
        }
        serving = np.flatnonzero(tracker.airborne & ~tracker.lost).tolist()
        ahead = tracker.position + LOOK_AHEAD_S * tracker.velocity * [1, 1, 0]
        positions = {uav: ahead[uav] for uav in serving} | there
        on_station = all(site.uav in there for site in self._assignment.sites if site.uav != NOBODY)
        return self.handover.update(self._scenario.with_devices(devices), positions, on_station)

    def waypoints(self) -> Positions:
        return self._published[1] if self._published else {}

    def problems(self) -> list[str]:
        if not self._assignment.waypoints() and not len(self._assignment.idle()):
            launch = self._scenario.fleet.battery.launch
            return [f"no UAV is in contact and charged to fleet.battery.launch, {launch:.0%}"]
        if vacant := sum(site.uav == NOBODY for site in self._assignment.sites):
            return [
                f"{vacant} of the plan's sites have no UAV that is charged, in contact and able to get back"
            ]
        return []

    def _standing(self, scenario: Scenario, sites: list[Site]) -> Plan | None:
        """The swarm as it is, in the names of the sites' own fleet."""
        if not sites:
            return None
        ids = self._scenario.fleet.ids
        current = (
            self.plan.solution
            if self.plan
            else Deployment.of(self._scenario.with_devices(Devices.at([])), [], [], [])
        )
        assert isinstance(current, Deployment)
        current = current.with_uavs({ids[site.uav]: site.position for site in sites})
        solution = dataclasses.replace(current, uav_ids=scenario.fleet.ids[: len(sites)])
        return Plan(
            objective=scenario.objective,
            planner=self.plan.planner if self.plan else "",
            seed=0,
            solve_time_s=0,
            score=Score(math.nan),
            solution=solution,
        )
