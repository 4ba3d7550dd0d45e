"""Keep the rota up to date with the batteries, and say who is due to take off or to leave."""

import math
from bisect import bisect_left
from collections.abc import Mapping

import numpy as np

from uavmec_ros.dispatch.cycle import LEAST_STAY_S, SLACK_S, Cycle, round_trips_s, usable_s
from uavmec_ros.dispatch.rota import Ceiling, Turns, longest_hold_s, steady_rota
from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.flight.tracking import Tracker
from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.fleet import Fleet

REVIEW_S = 20.0
"""The rota is made again this often, and when a UAV is lost, heard again, given a site or relieved."""
REST_S_A_UAV = 0.1
"""But for a loss, no sooner than this for each UAV, since a large fleet's takes a while."""
SITES_TIMED = 50
"""The mean transit is taken over no more than about this many sites."""


class Rotation:
    """While a charge is unknown there is no rota, and any UAV may fly for as long as it can.

    Attributes:
        leave_s: When each UAV is to leave its site, relieved or not.
        launch_s: From when each UAV that has no site may be given one.
        level: The number that is held on station.
    """

    def __init__(self, fleet: Fleet, tracker: Tracker, endurance: Endurance) -> None:
        self._fleet = fleet
        self._tracker = tracker
        self._endurance = endurance
        self.leave_s = np.full(fleet.size, np.inf)
        self.launch_s = np.full(fleet.size, -np.inf)
        self.level = 0
        self._aloft_s = np.full(fleet.size, -np.inf)  # when each was last in the air
        self._end_s = math.inf  # of the operation
        self._level_for = 0  # the number of UAVs for which a level was chosen that lasts to that end
        self._reviewed_s = -math.inf
        self._had_sites: set[int] = set()  # at that review
        self._were_barred: Mask = np.zeros(fleet.size, bool)

    def update(self, now_s: float, sites: Mapping[int, Floats], barred: Mask) -> None:
        """Review the rota, if that is due.

        Args:
            now_s: The time.
            sites: Each UAV that holds a site and is not being relieved, and each that comes to relieve one.
            barred: The UAVs that are lost, or are kept down by one that is.
        """
        self._aloft_s[self._tracker.airborne] = now_s
        if not self._is_due(now_s, set(sites), barred):
            return
        self._reviewed_s = now_s
        self._had_sites = set(sites)
        self._were_barred = barred.copy()
        self.leave_s[:] = np.inf
        self.launch_s[:] = -np.inf
        if sites and self._end_s == math.inf and self._fleet.operation_s is not None:
            self._end_s = now_s + self._fleet.operation_s
        if sites and not np.isnan(self._tracker.charge[~barred]).any():
            self._schedule(now_s, sites, barred)

    def _is_due(self, now_s: float, have_sites: set[int], barred: Mask) -> bool:
        if not np.array_equal(barred, self._were_barred):
            return True
        rest_s = REST_S_A_UAV * self._fleet.size
        if have_sites == self._had_sites:
            rest_s = max(rest_s, REVIEW_S)
        return not 0 <= now_s - self._reviewed_s < rest_s

    def _schedule(self, now_s: float, sites: Mapping[int, Floats], barred: Mask) -> None:
        """Solve for the rota, and take each UAV's next departure or take-off from it."""
        fleet, tracker = self._fleet, self._tracker
        timed = np.array(list(sites.values()))[:: len(sites) // SITES_TIMED + 1]
        transit_s = float(round_trips_s(self._endurance, tracker.pads, timed).mean())
        cycle = Cycle.of(fleet, self._endurance, transit_s)
        until_s = self._end_s - now_s if now_s < self._end_s else math.inf
        if not cycle.is_flyable or until_s < LEAST_STAY_S:
            return
        # A run may be short, so it starts with the whole fleet, unless it is known to outlast one charge.
        is_unused = self._aloft_s == -np.inf
        may_wait = is_unused & (cycle.stay_s < until_s < math.inf)
        uavs, turns = self._turns(now_s, cycle, sites, barred, may_wait)
        most = min(fleet.size - fleet.spares, len(turns))
        self.level = self._level(cycle, turns, most, until_s)
        serving, resting = np.split(uavs, [turns.serving])
        # One over the level spends what charge is left over. A fleet that is all charged may all fly.
        steady = min(self.level + 1, most) if cycle.repeats else most
        is_fresh = np.all(tracker.charge[resting] >= fleet.battery.launch)
        rota = steady_rota(cycle, turns, self.level, Ceiling(most if is_fresh else steady, steady), until_s)

        leave_s = rota.leave_s[: turns.serving]
        self.leave_s[serving] = np.where(leave_s < until_s - SLACK_S, now_s + leave_s, np.inf)
        arrive_s = rota.arrive_s[turns.serving : len(turns)]
        self.launch_s[resting] = np.inf
        self.launch_s[resting[: len(arrive_s)]] = now_s + arrive_s - cycle.transit_s / 2 - SLACK_S
        may_wait &= self.level < most  # with every site held, an unused UAV can only come as a relief
        self.launch_s[is_unused & ~may_wait] = -np.inf
        self.leave_s[may_wait & (self.launch_s > now_s + SLACK_S)] = now_s  # if the first plan gave it a site

    def _level(self, cycle: Cycle, turns: Turns, most: int, until_s: float) -> int:
        """As many as can be held without end, or to the end of the operation."""
        endless = min(math.floor(len(turns) * cycle.duty), most)
        if until_s == math.inf:
            return endless
        if self._level_for == len(turns):  # reviewed now, it would fall short, as the rota spends its slack
            return self.level
        self._level_for = len(turns)
        higher = range(endless + 1, most + 1)
        return endless + bisect_left(
            higher, True, key=lambda level: longest_hold_s(cycle, turns, level) < until_s
        )

    def _turns(
        self, now_s: float, cycle: Cycle, sites: Mapping[int, Floats], barred: Mask, may_wait: Mask
    ) -> tuple[Ints, Turns]:
        """The UAVs that can fly again, in the order of their turns.

        Those that `may_wait` count as resting even if they have a site, and are then the first of those.
        """
        tracker, battery, flight_s = self._tracker, self._fleet.battery, self._endurance.flight_s
        left_s = usable_s(self._endurance, tracker.charge) - SLACK_S
        is_wanted = np.isin(np.arange(len(left_s)), list(sites))
        has_site = is_wanted & ~may_wait
        home_s = np.zeros(len(left_s))
        for uav in np.flatnonzero(has_site | (tracker.airborne & ~barred)).tolist():
            home_s[uav] = flight_s(sites.get(uav, tracker.position[uav]), tracker.pads[uav])
        stay_s = left_s - home_s - cycle.transit_s * ~has_site
        ready_s = np.where(has_site, 0.0, home_s + cycle.transit_s / 2)
        is_low = ~has_site & (stay_s < cycle.launch_stay_s)
        if battery.swap_s is not None:
            ready_s[is_low] += (self._aloft_s[is_low] + battery.swap_s - now_s).clip(0)
            stay_s[is_low] = cycle.stay_s
        full_s = ready_s + ((cycle.stay_s - stay_s) / cycle.refill if cycle.refill else 0)
        able = ~barred & np.isfinite(home_s) & (cycle.repeats | ~is_low)
        uavs = np.lexsort((np.where(has_site, stay_s, full_s), ~is_wanted, ~has_site))
        uavs = uavs[able[uavs]]
        return uavs, Turns(int(has_site[uavs].sum()), ready_s[uavs], stay_s[uavs])
