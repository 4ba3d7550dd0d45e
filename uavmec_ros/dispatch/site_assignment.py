"""Which UAV holds each site, which is on its way to replace it, and who takes over from a lost one."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.matching import NOBODY, match_sites
from uavmec_ros.flight.obstacles import Obstacles, spots_near
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.corridor import corridor

EARLY_S = 20.0
"""A UAV leaves this long before the trajectory node would force it to."""
REPLACEMENT_LEAD_S = 45.0
"""A spare is due this long before the UAV that it replaces must leave."""
LEAST_STAY_S = 120.0
"""A UAV is sent only to a site at which it can stay this long."""
STANDOFF = 1.2
"""In clearances: how far from another UAV a spare waits, or a site is moved."""
RING_STEP = 1.01
"""In standoffs: the step of the rings on which a spot is looked for. Over 1, to clear a keep-out's edge."""
NEARNESS_WEIGHT = 3.0
"""In choosing a spot, a metre from the site counts as much as this many metres of the flight to it."""


@dataclass(eq=False)
class Site:
    """A place that the plan wants a UAV at. UAVs are named by their index in the fleet."""

    position: Floats
    cpu_hz: float  # what the plan counted on
    uav: int = NOBODY
    replacement: int = NOBODY  # the spare that is on its way to take over
    replacement_spot: Floats | None = None  # where that spare is to wait

    def drop_replacement(self) -> None:
        self.replacement = NOBODY
        self.replacement_spot = None


class SiteAssignment:
    """Staffs `sites` from the UAVs that are fit to fly. `scenario` has the flight margins in it."""

    def __init__(self, scenario: Scenario, tracker: Tracker, clearance_m: float) -> None:
        self._scenario = scenario
        self._tracker = tracker
        self._clearance_m = clearance_m
        self._standoff_m = STANDOFF * clearance_m
        self._endurance = Endurance(scenario)
        self._keep_out: dict[int, shapely.Polygon] = {}  # where each lost UAV may be
        self.airspace = scenario.airspace  # less those places
        self.sites: list[Site] = []

    def waypoints(self) -> dict[int, Floats]:
        """Where each UAV is wanted: first those that hold a site, then those that come to replace one."""
        waypoints = {site.uav: site.position for site in self.sites if site.uav != NOBODY}
        for site in self.sites:
            if site.replacement_spot is not None:
                waypoints[site.replacement] = site.replacement_spot
        return waypoints

    def idle(self) -> Ints:
        """The UAVs with no site that are fit to take one, the fastest first."""
        fleet = self._scenario.fleet
        fit = ~self._unfit() & (self._left_s() > LEAST_STAY_S)
        fit[list(self.waypoints())] = False
        uavs = np.flatnonzero(fit)
        return uavs[np.argsort(-fleet.cpus_hz[uavs], kind="stable")]

    def update(self) -> None:
        """Release the UAVs that must leave, fill vacant sites, and call spares for UAVs that run low."""
        self._mark_losses()
        left_s = self._left_s()
        unfit = self._unfit()

        def stay_s(uav: int, site: Site) -> float:
            return -np.inf if uav == NOBODY or unfit[uav] else self._stay_s(uav, site, left_s)

        low_battery = []
        for site in self.sites:
            self._keep_clear(site)
            if stay_s(site.replacement, site) < 0:
                site.drop_replacement()
            spot = site.replacement_spot
            replacement_is_there = spot is not None and self._tracker.arrived(site.replacement, spot)
            holder_s = stay_s(site.uav, site)
            if holder_s < 0 or replacement_is_there:
                site.uav = site.replacement
                site.drop_replacement()
            elif site.replacement == NOBODY and holder_s < self._home_s(site.uav, site) + REPLACEMENT_LEAD_S:
                low_battery.append(site)  # a spare needs about as long to come as the holder to go home
        vacant = [site for site in self.sites if site.uav == NOBODY]
        for site, uav in self._recruit(vacant, left_s):
            site.uav = uav
        for site, uav in self._recruit(low_battery, left_s):
            self._call_replacement(site, uav)

    def move(self, sites: list[Site]) -> None:
        """Take a new plan's sites. Those that it kept have their UAVs still, and may have new positions."""
        self.sites = sites
        for site in sites:
            if site.replacement != NOBODY:
                self._call_replacement(site, site.replacement)

    def _call_replacement(self, site: Site, uav: int) -> None:
        """Have `uav` wait beside the site. If there is no room, the site has no replacement."""
        site.drop_replacement()
        site.replacement_spot = self._spot_beside(site.position, self._tracker.position[uav])
        if site.replacement_spot is not None:
            site.replacement = uav

    def _unfit(self) -> Mask:
        """The UAVs that may not fly: lost, or on the ground and either uncharged or beneath a lost one."""
        tracker = self._tracker
        stay_down = tracker.charge < self._scenario.fleet.battery.launch
        for place in self._keep_out.values():
            stay_down |= shapely.intersects_xy(place, *tracker.position[:, :2].T)
        return tracker.lost | (stay_down & ~tracker.airborne)

    def _left_s(self) -> Floats:
        """The flying time that each UAV has left to plan with."""
        return self._endurance.left_s(self._tracker.charge) - EARLY_S

    def _home_s(self, uav: int, site: Site) -> float:
        return self._endurance.flight_s(site.position, self._tracker.pads[uav])

    def _stay_s(self, uav: int, site: Site, left_s: Floats) -> float:
        """How long the UAV could stay at the site, once there."""
        if left_s[uav] == np.inf:
            return np.inf
        here = self._tracker.position[uav]
        arrived = self._tracker.arrived(uav, site.position)
        out_s = 0.0 if arrived else self._endurance.flight_s(here, site.position)
        return float(left_s[uav] - out_s - self._home_s(uav, site))

    def _recruit(self, sites: list[Site], left_s: Floats) -> list[tuple[Site, int]]:
        """Match idle UAVs to as many of `sites` as can be, each with the charge for LEAST_STAY_S there."""
        if not sites:
            return []
        idle = self.idle()
        if not len(idle):
            return []
        tracker = self._tracker
        fleet = self._scenario.fleet
        positions = np.array([site.position for site in sites])
        cpu_hz = np.array([site.cpu_hz for site in sites])
        # Straight lines are a cheap filter for all pairs; only the chosen pairs get true routes.
        straight_m = cdist(positions, tracker.position[idle]) + cdist(positions, tracker.pads[idle])
        able: Mask = left_s[idle] - straight_m / fleet.max_speed_mps > LEAST_STAY_S
        chosen = match_sites(positions, cpu_hz, tracker.position[idle], fleet.cpus_hz[idle], able)
        pairs = [(site, int(idle[row])) for site, row in zip(sites, chosen, strict=True) if row != NOBODY]
        return [(site, uav) for site, uav in pairs if self._stay_s(uav, site, left_s) > LEAST_STAY_S]

    def _mark_losses(self) -> None:
        """Take out of `airspace` the way of each lost UAV, from where it was heard to where it was going."""
        tracker = self._tracker
        before = self._keep_out
        goals = tracker.goals(tracker.heading | self.waypoints())
        aloft = tracker.airborne | tracker.ground.aloft(goals) | np.isin(np.arange(len(goals)), list(before))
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
            self._keep_out[uav] = before.get(uav) or way.buffer(self._standoff_m, quad_segs=3)
        closed = shapely.union_all(list(self._keep_out.values()))
        if not self._scenario.hover_space.outline.free.difference(closed).is_empty:
            self.airspace = self._scenario.airspace.without(self._keep_out.values())

    def _keep_clear(self, site: Site) -> None:
        """Move a site out of where a lost UAV may be, if there is room nearby."""
        if self._keep_out and not self.airspace.contains(site.position):
            spot = self._spot_beside(site.position, self._tracker.pads.mean(axis=0))
            if spot is not None:
                site.position = spot

    def _spot_beside(self, position: Floats, towards: Floats) -> Floats | None:
        """A free place next to `position`, on the side from which its UAV will come."""
        taken = [
            spot for site in self.sites for spot in (site.position, site.replacement_spot) if spot is not None
        ]
        others = Obstacles.points(np.array(taken), self._clearance_m)
        spots = spots_near(
            corridor(self.airspace, *self._scenario.band_m), position, RING_STEP * self._standoff_m, others
        )
        aside_m = np.linalg.norm(spots - position, axis=1)
        cost_m = NEARNESS_WEIGHT * aside_m + np.linalg.norm(spots - towards, axis=1)
        return spots[cost_m.argmin()] if len(spots) else None
