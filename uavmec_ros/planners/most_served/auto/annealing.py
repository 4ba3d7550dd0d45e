"""The state of `auto`'s search, between the scenario and the compiled moves."""

import numpy as np
import shapely

from uavmec_ros.model.arrays import Floats, Ints, at_height
from uavmec_ros.model.links import Servers
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.most_served.association import MAX_LINKS, kept_servers
from uavmec_ros.planners.most_served.auto.moves import Sky, anneal
from uavmec_ros.planners.most_served.auto.reach import scan, tabulate
from uavmec_ros.planners.most_served.auto.seating import GROUNDED, SERVED, UNTOUCHED, WORK, Seating
from uavmec_ros.planners.most_served.packing import ROUNDING, seats

HEIGHTS = 12


class Annealer:
    """A deployment of the `uavs` that is changed in place, and the best that it has been.

    The UAVs of `start` begin where they are. If `anchored`, they move only for a gain.
    """

    def __init__(
        self, scenario: Scenario, uavs: Ints, start: Deployment, rng: np.random.Generator, anchored: bool
    ) -> None:
        self._scenario, self._uavs, self._rng = scenario, uavs, rng
        servers = Servers.of(scenario, uavs, np.zeros((len(uavs), 3)))
        heights_m = np.union1d(_heights_m(scenario), start.positions[:, 2])
        antennas_m = np.concatenate([heights_m, servers.positions[len(uavs) :, 2]])
        range_m = np.concatenate([np.full(len(heights_m), servers.range_m[0]), servers.range_m[len(uavs) :]])
        self._reach = tabulate(scenario, antennas_m, antennas_m, range_m, optimistic=False)

        xy = servers.positions[:, :2].copy()
        antenna = np.concatenate([np.full(len(uavs), GROUNDED), np.arange(len(heights_m), len(antennas_m))])
        place = {uav: index for index, uav in enumerate(uavs.tolist())}
        flying = [place[uav] for uav in scenario.fleet.indices(start.uav_ids).tolist()]
        xy[flying], antenna[flying] = (
            start.positions[:, :2],
            np.searchsorted(heights_m, start.positions[:, 2]),
        )
        wanted = kept_servers(scenario, uavs, start)[self._reach.order]
        self._sky = Sky(
            _edges(scenario),
            heights_m,
            scenario.fleet.min_separation_m,
            xy[: len(uavs)].copy(),
            np.where(anchored, antenna[: len(uavs)], GROUNDED),
            np.where(anchored, wanted, UNSERVED),
        )
        self._seating = _empty_seating(scenario, servers, xy, antenna)
        for host in np.flatnonzero(antenna != GROUNDED).tolist():
            self._seat(host, wanted)
        self._best_merit = -np.inf
        self._note()

    @property
    def work(self) -> int:
        """The work done so far."""
        return int(self._seating.tally[WORK])

    @property
    def grounded(self) -> list[int]:
        return np.flatnonzero(self._seating.antenna == GROUNDED).tolist()

    def launch(self, uav: int, work: float, enough: int) -> None:
        """Send `uav` (a place in `uavs`) to the best of the sites that `work` allows to try."""
        anneal(self._reach, self._seating, self._sky, self._rng, uav, max(int(work), 1), 0.0, enough)
        self._note()

    def run(self, work: float, temperature: float, enough: int) -> None:
        """Move any server. A move that loses `temperature` devices is accepted with chance 1/e."""
        anneal(self._reach, self._seating, self._sky, self._rng, -1, max(int(work), 1), temperature, enough)
        self._note()

    def best(self) -> Deployment:
        xy, antenna, seated = self._best
        uavs, server = len(self._uavs), np.empty_like(seated)
        server[self._reach.order] = seated
        positions = at_height(xy[:uavs], self._sky.heights_m[antenna[:uavs]])
        return Deployment.of(self._scenario, self._uavs, positions, server)

    def _note(self) -> None:
        """Keep the present state if it serves more than the best, or as many with fewer UAVs moved."""
        seating, sky, uavs = self._seating, self._sky, len(self._uavs)
        moved = (seating.xy[:uavs] != sky.anchor_xy).any(axis=1) | (
            seating.antenna[:uavs] != sky.anchor_antenna
        )
        merit = seating.tally[SERVED] - np.count_nonzero(moved & (sky.anchor_antenna != GROUNDED)) / (
            uavs + 1
        )
        if merit > self._best_merit:
            self._best_merit, self.served = merit, int(seating.tally[SERVED])
            self._best = seating.xy.copy(), seating.antenna.copy(), seating.server.copy()

    def _seat(self, host: int, wanted: Ints) -> None:
        """Give `host` the devices that want it, less any that the tables, which round down, rule out."""
        reach, seating = self._reach, self._seating
        x, y = seating.xy[host]
        antenna, cpu_hz = seating.antenna[host], seating.cpu_hz[host]
        count, _ = scan(reach, x, y, 0.0, antenna, cpu_hz, 0.0, seating.found, seating.allowance)
        found, allowance = seating.found[:count], seating.allowance[:count]
        own = (wanted[found] == host) & (allowance >= reach.cycles[wanted == host].sum() / ROUNDING)
        own[np.flatnonzero(own)[seating.eligible.shape[1] :]] = False
        level = allowance[own].min() if own.any() else reach.fewest_cycles
        if reach.alike:
            level = min(np.floor(level / reach.fewest_cycles), seating.seats[host]) * reach.fewest_cycles
        eligible = np.concatenate([found[own], found[~own & (allowance >= level)]])[
            : seating.eligible.shape[1]
        ]
        seating.eligible[host, : len(eligible)], seating.listed[host] = eligible, len(eligible)
        seating.server[found[own]], seating.level[host] = host, level
        seating.members[host], seating.load[host] = own.sum(), reach.cycles[found[own]].sum()
        seating.tally[SERVED] += own.sum()


def _heights_m(scenario: Scenario) -> Floats:
    """The heights worth trying. A climb costs range, so it must buy a better link or room to stack UAVs."""
    fleet = scenario.fleet
    assert fleet.range_m is not None
    low_m, high_m = fleet.altitude_m[0], min(fleet.altitude_m[1], fleet.range_m[1])
    heights_m = np.geomspace(low_m, high_m, HEIGHTS).clip(low_m, high_m)
    gain = scenario.radio.gain(np.geomspace(1e-3, 1, 64) * fleet.range_m[1], heights_m[:, None])
    useful = np.isin(np.arange(HEIGHTS), gain.argmax(axis=0))
    useful[[0, *np.searchsorted(heights_m[:-1], low_m + fleet.min_separation_m * np.arange(3))]] = True
    return heights_m[useful]


def _edges(scenario: Scenario) -> Floats:
    rings = shapely.get_rings(shapely.get_parts(scenario.airspace.free))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    return np.hstack([corners[:-1], corners[1:]])[ring[:-1] == ring[1:]]


def _empty_seating(scenario: Scenario, servers: Servers, xy: Floats, antenna: Ints) -> Seating:
    devices, hosts = len(scenario.devices), len(xy)
    return Seating(
        xy=xy,
        antenna=antenna,
        cpu_hz=servers.cpu_hz,
        seats=seats(scenario, servers),
        level=np.zeros(hosts),
        load=np.zeros(hosts),
        members=np.zeros(hosts, np.intp),
        eligible=np.empty((hosts, min(devices, 10 * MAX_LINKS // hosts)), np.int32),
        listed=np.zeros(hosts, np.intp),
        server=np.full(devices, UNSERVED),
        tally=np.zeros(3, np.intp),
        changed=np.empty(devices, np.intp),
        former=np.full(devices, UNTOUCHED),
        found=np.empty(devices, np.intp),
        allowance=np.empty(devices),
        queue=np.empty(hosts, np.intp),
        taker=np.full(hosts, -1),
        given=np.empty(hosts, np.intp),
    )
