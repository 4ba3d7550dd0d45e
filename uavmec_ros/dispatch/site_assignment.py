"""Which UAV holds each site, which is on its way to replace it, and who takes over from a lost one."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.matching import NOBODY, match_sites
from uavmec_ros.flight.obstacles import Obstacles, spots_near
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.flight.trajectory import GROUND_M
from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.routing import Router

EARLY_S = 20.0
"""A UAV leaves this long before the trajectory node would force it to."""
REPLACEMENT_LEAD_S = 45.0
"""A spare is due this long before the UAV that it replaces must leave."""
LEAST_STAY_S = 120.0
"""A UAV is sent only to a site at which it can stay this long."""
BERTH = 1.2
"""In clearances: how far from another UAV a spare waits, or a site is moved."""


@dataclass(eq=False)
class Site:
    position: Floats
    cpu_hz: float
    uav: int = NOBODY
    replacement: int = NOBODY
    replacement_spot: Floats | None = None


class SiteAssignment:
    """Staffs `sites` from the UAVs that are fit to fly. `scenario` has the flight margins in it."""

    def __init__(self, scenario: Scenario, tracker: Tracker, clearance_m: float) -> None:
        self._scenario, self._tracker, self._berth_m = scenario, tracker, BERTH * clearance_m
        self._endurance = Endurance(scenario, Router(scenario.airspace))
        self._keep_out: dict[int, shapely.Polygon] = {}  # where each lost UAV may be
        self.airspace = scenario.airspace  # less those places
        self.sites: list[Site] = []

    def waypoints(self) -> dict[int, Floats]:
        """For the UAVs that hold a site, and then for those that come to replace one."""
        holders = {site.uav: site.position for site in self.sites if site.uav != NOBODY}
        return holders | {
            site.replacement: site.replacement_spot
            for site in self.sites
            if site.replacement_spot is not None
        }

    def arrived(self, uav: int, waypoint: Floats) -> bool:
        off_m = np.linalg.norm(self._tracker.position[uav] - waypoint)
        return bool(off_m <= self._scenario.fleet.position_error_m + 0.5)

    def idle(self) -> Ints:
        """The UAVs with no site that are fit to take one, the fastest first."""
        fleet = self._scenario.fleet
        fit = ~self._unfit() & (self._left_s() > LEAST_STAY_S)
        fit[list(self.waypoints())] = False
        uavs = np.flatnonzero(fit)
        return uavs[np.argsort(-fleet.cpus_hz[uavs], kind="stable")]

    def update(self) -> None:
        self._mark_losses()
        left_s, unfit = self._left_s(), self._unfit()
        low_battery = []
        for site in self.sites:
            self._keep_clear(site)
            if site.replacement_spot is not None and (
                unfit[site.replacement] or self._stay_s(site.replacement, site, left_s) < 0
            ):
                site.replacement, site.replacement_spot = NOBODY, None
            stay_s = (
                -np.inf if site.uav == NOBODY or unfit[site.uav] else self._stay_s(site.uav, site, left_s)
            )
            if stay_s < 0 or (
                site.replacement_spot is not None and self.arrived(site.replacement, site.replacement_spot)
            ):
                site.uav, site.replacement, site.replacement_spot = site.replacement, NOBODY, None
            elif site.replacement == NOBODY and stay_s < self._home_s(site.uav, site) + REPLACEMENT_LEAD_S:
                low_battery.append(site)
        for site, uav in self._recruit([site for site in self.sites if site.uav == NOBODY], left_s):
            site.uav = uav
        for site, uav in self._recruit(low_battery, left_s):
            site.replacement_spot = self._spot_beside(site.position, self._tracker.position[uav])
            site.replacement = NOBODY if site.replacement_spot is None else uav

    def move(self, sites: list[Site]) -> None:
        """Take a new plan's sites. Those that it kept have their UAVs still, and may have new positions."""
        self.sites = sites
        for site in sites:
            if site.replacement_spot is not None:
                site.replacement_spot = None
                site.replacement_spot = self._spot_beside(
                    site.position, self._tracker.position[site.replacement]
                )
                site.replacement = NOBODY if site.replacement_spot is None else site.replacement

    def _unfit(self) -> Mask:
        """Lost; or on the ground, and either not charged or where a lost UAV may be overhead."""
        tracker = self._tracker
        stay_down = tracker.charge < self._scenario.fleet.battery.launch
        for place in self._keep_out.values():
            stay_down |= shapely.intersects_xy(place, *tracker.position[:, :2].T)
        return tracker.lost | (stay_down & ~tracker.airborne)

    def _left_s(self) -> Floats:
        return self._endurance.left_s(self._tracker.charge) - EARLY_S

    def _home_s(self, uav: int, site: Site) -> float:
        return self._endurance.flight_s(site.position, self._tracker.pads[uav])

    def _stay_s(self, uav: int, site: Site, left_s: Floats) -> float:
        """How long the UAV could stay at the site, once there."""
        if left_s[uav] == np.inf:
            return np.inf
        here = self._tracker.position[uav]
        out_s = 0.0 if self.arrived(uav, site.position) else self._endurance.flight_s(here, site.position)
        return float(left_s[uav] - out_s - self._home_s(uav, site))

    def _recruit(self, sites: list[Site], left_s: Floats) -> list[tuple[Site, int]]:
        if not sites or not len(idle := self.idle()):
            return []
        tracker, fleet = self._tracker, self._scenario.fleet
        positions, cpu_hz = (
            np.array([site.position for site in sites]),
            np.array([site.cpu_hz for site in sites]),
        )
        straight_m = cdist(positions, tracker.position[idle]) + cdist(positions, tracker.pads[idle])
        able: Mask = left_s[idle] - straight_m / fleet.max_speed_mps > LEAST_STAY_S
        chosen = match_sites(positions, cpu_hz, tracker.position[idle], fleet.cpus_hz[idle], able)
        pairs = [(site, int(idle[row])) for site, row in zip(sites, chosen, strict=True) if row != NOBODY]
        return [(site, uav) for site, uav in pairs if self._stay_s(uav, site, left_s) > LEAST_STAY_S]

    def _mark_losses(self) -> None:
        """A lost UAV may be anywhere on its way from where it was heard to where it was going."""
        tracker, before = self._tracker, self._keep_out
        goals = tracker.goals(tracker.heading | self.waypoints())
        aloft = tracker.airborne | (goals[:, 2] >= GROUND_M) | np.isin(np.arange(len(goals)), list(before))
        lost = np.flatnonzero(tracker.may_be_flying & aloft).tolist()
        if lost == list(before):
            return
        self._keep_out = {}
        for uav in lost:
            route = self._endurance.waypoints(tracker.position[uav], goals[uav])
            way = (
                shapely.Point(tracker.position[uav, :2])
                if route is None
                else shapely.LineString(route[:, :2])
            )
            self._keep_out[uav] = before.get(uav) or way.buffer(self._berth_m, quad_segs=3)
        whole = self._scenario.airspace
        if not whole.free.difference(shapely.union_all(list(self._keep_out.values()))).is_empty:
            self.airspace = Airspace(whole.area, [*whole.no_fly, *self._keep_out.values()])

    def _keep_clear(self, site: Site) -> None:
        if self._keep_out and not self.airspace.contains(site.position):
            spot = self._spot_beside(site.position, self._tracker.pads.mean(axis=0))
            site.position = site.position if spot is None else spot

    def _spot_beside(self, position: Floats, towards: Floats) -> Floats | None:
        """A free place next to `position`, on the side from which its UAV will come."""
        taken = [
            spot for site in self.sites for spot in (site.position, site.replacement_spot) if spot is not None
        ]
        others = Obstacles.points(np.array(taken), self._berth_m / BERTH)
        spots = spots_near(self.airspace, position, 1.01 * self._berth_m, others)
        cost_m = 3 * np.linalg.norm(spots - position, axis=1) + np.linalg.norm(spots - towards, axis=1)
        return spots[cost_m.argmin()] if len(spots) else None
