"""Which UAV holds each site, which is on its way to replace it, and who takes over from a lost one."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from uavmec_ros.dispatch.cycle import LEAST_STAY_S, usable_s
from uavmec_ros.dispatch.rotation import Rotation
from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.matching import NOBODY, match_sites
from uavmec_ros.flight.obstacles import Obstacles, spots_near
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.corridor import corridor

REPLACEMENT_LEAD_S = 45.0
"""A spare is due this long before the UAV that it replaces must leave."""
RETIME_S = 4.0
"""The way to each site is timed again this often. It is well within the lead, and spares a large fleet."""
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
        self._rotation = Rotation(scenario.fleet, tracker, self._endurance)
        self._now_s = 0.0
        self._trips_s: dict[tuple[int, bytes], float] = {}  # by UAV and site
        self._resting: Mask = np.zeros(scenario.fleet.size, bool)  # on their way home to charge
        self.relieved: Mask = np.zeros(scenario.fleet.size, bool)  # those of them whose relief is there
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
        """The UAVs with no site that are fit and due to take one, the fastest first.

        One that a plan has merely done without is due for as long as it is in the air.
        """
        uavs = self._fit()
        return uavs[self._tracker.airborne[uavs] | (self._rotation.launch_s[uavs] <= self._now_s)]

    def _fit(self) -> Ints:
        """The UAVs with no site that could take one, due or not, the fastest first."""
        fleet = self._scenario.fleet
        fit = ~self._resting & ~self._unfit() & (self._left_s() > LEAST_STAY_S)
        fit[list(self.waypoints())] = False
        uavs = np.flatnonzero(fit)
        return uavs[np.argsort(-fleet.cpus_hz[uavs], kind="stable")]

    def update(self, now_s: float) -> None:
        """Release the UAVs that must leave, fill vacant sites, and call spares for UAVs that run low."""
        if now_s // RETIME_S != self._now_s // RETIME_S:
            self._trips_s.clear()
        self._now_s = now_s
        self._resting &= self._tracker.airborne
        self.relieved &= self._resting
        self._mark_losses()
        left_s = self._left_s()
        unfit = self._unfit()

        def stay_s(uav: int, site: Site) -> float:
            return -np.inf if uav == NOBODY or unfit[uav] else self._stay_s(uav, site, left_s)

        stays_s = {}
        for site in self.sites:
            self._keep_clear(site)
            if stay_s(site.replacement, site) < 0:
                site.drop_replacement()
            spot = site.replacement_spot
            replacement_is_there = spot is not None and self._tracker.arrived(site.replacement, spot)
            stays_s[site] = stay_s(site.uav, site)
            if replacement_is_there and site.uav != NOBODY:
                self.relieved[site.uav] = True
            if stays_s[site] < 0 or replacement_is_there:
                self._release(site, to_rest=site.uav != NOBODY and not unfit[site.uav])
                stays_s[site] = stay_s(site.uav, site)
        low_battery = self._follow_rota(stays_s)
        vacant = [site for site in self.sites if site.uav == NOBODY]
        for site, uav in self._recruit(vacant, self._fit(), left_s):  # the rota did not foresee these
            site.uav = uav
        for site, uav in self._recruit(low_battery, self.idle(), left_s):
            self._call_replacement(site, uav)

    def move(self, sites: list[Site]) -> None:
        """Take a new plan's sites. Those that it kept have their UAVs still, and may have new positions."""
        self.sites = list(sites)
        for site in sites:
            if site.replacement != NOBODY:
                self._call_replacement(site, site.replacement)

    def _release(self, site: Site, to_rest: bool) -> None:
        """Pass the site to its replacement, or leave it vacant."""
        if to_rest:
            self._resting[site.uav] = True
        site.uav = site.replacement
        site.drop_replacement()

    def _follow_rota(self, stays_s: dict[Site, float]) -> list[Site]:
        """Give up the sites whose UAVs leave unrelieved. Returns those that want relief, the soonest first.

        `stays_s` is how long the battery of each site's UAV lets it stay.
        """
        staffed = [site for site in self.sites if site.uav != NOBODY]
        flying = {
            site.uav if site.replacement == NOBODY else site.replacement: site.position for site in staffed
        }
        self._rotation.update(self._now_s, flying, self._barred())
        due_s = {}
        for site in staffed:
            if site.replacement != NOBODY:
                continue
            leave_s = self._rotation.leave_s[site.uav] - self._now_s
            if leave_s <= 0 and not len(self.idle()):
                self._release(site, to_rest=True)
                self.sites.remove(site)
            # A spare needs about as long to come as the holder to go home.
            elif (soon_s := min(stays_s[site], leave_s)) < self._home_s(site.uav, site) + REPLACEMENT_LEAD_S:
                due_s[site] = soon_s
        return sorted(due_s, key=due_s.__getitem__)[: len(self.idle()) if due_s else 0]

    def _call_replacement(self, site: Site, uav: int) -> None:
        """Have `uav` wait beside the site. If there is no room, the site has no replacement."""
        site.drop_replacement()
        site.replacement_spot = self._spot_beside(site.position, self._tracker.position[uav])
        if site.replacement_spot is not None:
            site.replacement = uav

    def _unfit(self) -> Mask:
        """The UAVs that may not fly now: barred, or on the ground and not charged."""
        tracker = self._tracker
        return self._barred() | (~tracker.airborne & (tracker.charge < self._scenario.fleet.battery.launch))

    def _barred(self) -> Mask:
        """The UAVs that are lost, or on the ground beneath a lost one."""
        tracker = self._tracker
        stay_down = np.zeros(len(tracker.charge), bool)
        for place in self._keep_out.values():
            stay_down |= shapely.intersects_xy(place, *tracker.position[:, :2].T)
        return tracker.lost | (stay_down & ~tracker.airborne)

    def _left_s(self) -> Floats:
        """The flying time that each UAV has left to plan with."""
        return usable_s(self._endurance, self._tracker.charge)

    def _home_s(self, uav: int, site: Site) -> float:
        return self._endurance.flight_s(site.position, self._tracker.pads[uav])

    def _stay_s(self, uav: int, site: Site, left_s: Floats) -> float:
        """How long the UAV could stay at the site, once there."""
        if left_s[uav] == np.inf:
            return np.inf
        return float(left_s[uav] - self._trip_s(uav, site))

    def _trip_s(self, uav: int, site: Site) -> float:
        """The flight from where the UAV is to the site, and from there to its pad."""
        key = uav, site.position.tobytes()
        if key not in self._trips_s:
            arrived = self._tracker.arrived(uav, site.position)
            out_s = 0.0 if arrived else self._endurance.flight_s(self._tracker.position[uav], site.position)
            self._trips_s[key] = out_s + self._home_s(uav, site)
        return self._trips_s[key]

    def _recruit(self, sites: list[Site], idle: Ints, left_s: Floats) -> list[tuple[Site, int]]:
        """Match `idle` UAVs to as many of `sites` as can be, each with the charge for LEAST_STAY_S there."""
        if not (sites and len(idle)):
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
