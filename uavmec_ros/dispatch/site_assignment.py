"""Which UAV holds each site, which is on its way to relieve it, and who takes over from a lost one."""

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
RELIEF_LEAD_S = 45.0
"""A spare is due this long before the UAV that it relieves must leave."""
LEAST_STAY_S = 120.0
"""A UAV is sent only to a site at which it can stay this long."""
BERTH = 1.2
"""In clearances: how far from another UAV a spare waits, or a site is moved."""


@dataclass(eq=False)
class Post:
    site: Floats
    cpu_hz: float
    uav: int = NOBODY
    relief: int = NOBODY
    relief_spot: Floats | None = None


class Crews:
    """Staffs `posts` from the UAVs that are fit to fly. `scenario` has the flight margins in it."""

    def __init__(self, scenario: Scenario, tracker: Tracker, clearance_m: float) -> None:
        self._scenario, self._tracker, self._berth_m = scenario, tracker, BERTH * clearance_m
        self._endurance = Endurance(scenario, Router(scenario.airspace))
        self._keep_out: dict[int, shapely.Polygon] = {}  # where each lost UAV may be
        self.airspace = scenario.airspace  # less those places
        self.posts: list[Post] = []

    def waypoints(self) -> dict[int, Floats]:
        """For the UAVs that hold a post, and then for those that come to relieve one."""
        holders = {post.uav: post.site for post in self.posts if post.uav != NOBODY}
        return holders | {
            post.relief: post.relief_spot for post in self.posts if post.relief_spot is not None
        }

    def arrived(self, uav: int, waypoint: Floats) -> bool:
        off_m = np.linalg.norm(self._tracker.position[uav] - waypoint)
        return bool(off_m <= self._scenario.fleet.position_error_m + 0.5)

    def idle(self) -> Ints:
        """The UAVs with no post that are fit to take one, the fastest first."""
        fleet = self._scenario.fleet
        fit = ~self._unfit() & (self._left_s() > LEAST_STAY_S)
        fit[list(self.waypoints())] = False
        uavs = np.flatnonzero(fit)
        return uavs[np.argsort(-fleet.cpus_hz[uavs], kind="stable")]

    def update(self) -> None:
        self._mark_losses()
        left_s, unfit = self._left_s(), self._unfit()
        tiring = []
        for post in self.posts:
            self._keep_clear(post)
            if post.relief_spot is not None and (
                unfit[post.relief] or self._stay_s(post.relief, post, left_s) < 0
            ):
                post.relief, post.relief_spot = NOBODY, None
            stay_s = (
                -np.inf if post.uav == NOBODY or unfit[post.uav] else self._stay_s(post.uav, post, left_s)
            )
            if stay_s < 0 or (post.relief_spot is not None and self.arrived(post.relief, post.relief_spot)):
                post.uav, post.relief, post.relief_spot = post.relief, NOBODY, None
            elif post.relief == NOBODY and stay_s < self._home_s(post.uav, post) + RELIEF_LEAD_S:
                tiring.append(post)
        for post, uav in self._recruit([post for post in self.posts if post.uav == NOBODY], left_s):
            post.uav = uav
        for post, uav in self._recruit(tiring, left_s):
            post.relief_spot = self._spot_beside(post.site, self._tracker.position[uav])
            post.relief = NOBODY if post.relief_spot is None else uav

    def move(self, posts: list[Post]) -> None:
        """Take a new plan's posts. Those that it kept have their crews still, and may have new sites."""
        self.posts = posts
        for post in posts:
            if post.relief_spot is not None:
                post.relief_spot = None
                post.relief_spot = self._spot_beside(post.site, self._tracker.position[post.relief])
                post.relief = NOBODY if post.relief_spot is None else post.relief

    def _unfit(self) -> Mask:
        """Lost; or on the ground, and either not charged or where a lost UAV may be overhead."""
        tracker = self._tracker
        stay_down = tracker.charge < self._scenario.fleet.battery.launch
        for place in self._keep_out.values():
            stay_down |= shapely.intersects_xy(place, *tracker.position[:, :2].T)
        return tracker.lost | (stay_down & ~tracker.airborne)

    def _left_s(self) -> Floats:
        return self._endurance.left_s(self._tracker.charge) - EARLY_S

    def _home_s(self, uav: int, post: Post) -> float:
        return self._endurance.flight_s(post.site, self._tracker.pads[uav])

    def _stay_s(self, uav: int, post: Post, left_s: Floats) -> float:
        """How long the UAV could stay at the post, once there."""
        if left_s[uav] == np.inf:
            return np.inf
        here = self._tracker.position[uav]
        out_s = 0.0 if self.arrived(uav, post.site) else self._endurance.flight_s(here, post.site)
        return float(left_s[uav] - out_s - self._home_s(uav, post))

    def _recruit(self, posts: list[Post], left_s: Floats) -> list[tuple[Post, int]]:
        if not posts or not len(idle := self.idle()):
            return []
        tracker, fleet = self._tracker, self._scenario.fleet
        sites, cpu_hz = np.array([post.site for post in posts]), np.array([post.cpu_hz for post in posts])
        straight_m = cdist(sites, tracker.position[idle]) + cdist(sites, tracker.pads[idle])
        able: Mask = left_s[idle] - straight_m / fleet.max_speed_mps > LEAST_STAY_S
        chosen = match_sites(sites, cpu_hz, tracker.position[idle], fleet.cpus_hz[idle], able)
        pairs = [(post, int(idle[row])) for post, row in zip(posts, chosen, strict=True) if row != NOBODY]
        return [(post, uav) for post, uav in pairs if self._stay_s(uav, post, left_s) > LEAST_STAY_S]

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

    def _keep_clear(self, post: Post) -> None:
        if self._keep_out and not self.airspace.contains(post.site):
            spot = self._spot_beside(post.site, self._tracker.pads.mean(axis=0))
            post.site = post.site if spot is None else spot

    def _spot_beside(self, site: Floats, towards: Floats) -> Floats | None:
        """A free place next to `site`, on the side from which its UAV will come."""
        taken = [spot for post in self.posts for spot in (post.site, post.relief_spot) if spot is not None]
        others = Obstacles.points(np.array(taken), self._berth_m / BERTH)
        spots = spots_near(self.airspace, site, 1.01 * self._berth_m, others)
        cost_m = 3 * np.linalg.norm(spots - site, axis=1) + np.linalg.norm(spots - towards, axis=1)
        return spots[cost_m.argmin()] if len(spots) else None
