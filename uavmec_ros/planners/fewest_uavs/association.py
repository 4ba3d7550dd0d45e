"""Who offloads to whom, for UAVs at given positions."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import SLACK, Floats, Ints, Mask
from uavmec_ros.model.links import Links
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.association import carried_over
from uavmec_ros.planners.fewest_uavs.delays import queue_s, service_rates_hz

HOMES_ASKED = 3
"""In each round, a device picks from this many of the nearest UAVs that have room."""
WORTH_A_RESHUFFLE = 0.05
"""The share of all devices that starting afresh must gain, before it replaces kept associations."""


def associate(
    scenario: Scenario, uavs: ArrayLike, positions: ArrayLike, keep: Deployment | None = None
) -> Deployment:
    """Serve as many devices as greedy rounds can from `uavs` (indices into the fleet) at `positions`.

    The UAVs may be in transit, so only the rules of service are kept, not those of flight. Devices stay
    with their home and server in `keep` while those work, unless starting afresh serves clearly more.
    """
    uavs, positions = np.asarray(uavs, np.intp), np.asarray(positions, float).reshape(-1, 3)
    if not len(uavs) or not len(scenario.devices):
        return Deployment.of(scenario, [], [], np.full(len(scenario.devices), UNSERVED))
    association = _Association(scenario, uavs, positions)
    association.restore(*carried_over(scenario, uavs, keep))
    kept_any = association.served > 0
    association.fill()
    needed = association.served + WORTH_A_RESHUFFLE * len(scenario.devices)
    if kept_any and needed < association.most_served:
        fresh = _Association(scenario, uavs, positions)
        fresh.fill()
        if fresh.served > needed:
            association = fresh
    return Deployment.of(scenario, uavs, positions, association.home, association.server)


def carry_on(scenario: Scenario, uavs: Ints, positions: Floats, keep: Deployment | None) -> Deployment:
    """`associate` with no fresh start."""
    association = _Association(scenario, uavs, positions)
    association.restore(*carried_over(scenario, uavs, keep))
    association.fill()
    return Deployment.of(scenario, uavs, positions, association.home, association.server)


class _Association:
    """An association under construction. Between calls, every device that is served is in time."""

    def __init__(self, scenario: Scenario, uavs: Ints, positions: Floats) -> None:
        self._scenario = scenario
        self._positions = positions
        self._size = len(uavs)
        self._limit = scenario.fleet.device_limit
        self._service_hz = service_rates_hz(scenario)[uavs]
        self._rate_hz = scenario.devices.rate_hz
        self._deadline_s = scenario.devices.deadline_s * SLACK
        self._upload_s = np.zeros(len(scenario.devices))
        self.home, self.server = np.full((2, len(scenario.devices)), UNSERVED)

    @property
    def served(self) -> int:
        return int(np.count_nonzero(self.home != UNSERVED))

    @property
    def most_served(self) -> int:
        """What the UAVs' places and CPUs allow, whatever the links."""
        computable = np.searchsorted(np.sort(self._rate_hz).cumsum(), self._service_hz).sum()
        return min(len(self.home), self._size * self._limit, int(computable))

    def restore(self, home: Ints, server: Ints) -> None:
        """Start from an earlier association, less what no longer works."""
        self.home, self.server = home.copy(), server.copy()
        served = np.flatnonzero(home != UNSERVED)
        links = Links(self._scenario, self._positions[home[served]], served)
        self._upload_s[served] = links.usable_upload_s(SLACK)
        late = self._late()
        self.home[late] = self.server[late] = UNSERVED
        late = late[self._fits(late, home[late], server[late], self._upload_s[late])]
        self._admit(late, home[late], server[late])

    def fill(self) -> None:
        """Admit unserved devices in rounds: to compute at home wherever that works, and then by relay."""
        for relaying in (False, True):
            open_homes = np.ones(self._size, bool)
            while self.served < len(self.home) and self._round(open_homes, relaying):
                pass

    def _round(self, open_homes: Mask, relaying: bool) -> bool:
        """Let each unserved device apply to one of `open_homes`, and close those that are full.

        Returns:
            Whether any device could apply.
        """
        unserved = np.flatnonzero(self.home == UNSERVED)
        least_hz = self._rate_hz[unserved].min()
        _, spare_hz = self._usage()
        open_homes[self.home[self._late(more_devices=1)]] = False
        has_cpu = spare_hz > least_hz
        has_cpu[self.server[self._late(more_hz=least_hz)]] = False
        roomiest = np.argsort(np.where(has_cpu, -spare_hz, np.inf), kind="stable")[: has_cpu.sum()]
        if not relaying:
            open_homes &= has_cpu
        if not open_homes.any() or not has_cpu.any():
            return False

        server_of = np.full(self._size, roomiest[0]) if relaying else np.arange(self._size)
        devices, home = self._apply(unserved, np.flatnonzero(open_homes), server_of)
        if not len(devices):
            return False
        if relaying:  # a server for each home, as far as they go, so that refusals are their own
            asked = np.unique(home)[: len(roomiest)]
            server_of[asked] = roomiest[: len(asked)]
            turn = np.isin(home, asked) & self._fits(devices, home, server_of[home], self._upload_s[devices])
            devices, home = devices[turn], home[turn]
        self._admit(devices, home, server_of[home])
        open_homes[np.setdiff1d(home, self.home[devices])] = False
        return True

    def _apply(self, unserved: Ints, homes: Ints, server_of: Ints) -> tuple[Ints, Ints]:
        """The devices that would fit at one of `homes`, and the best such home, whose link is noted."""
        tree = KDTree(self._positions[homes, :2])
        _, near = tree.query(self._scenario.devices.xy[unserved], range(1, min(HOMES_ASKED, len(homes)) + 1))
        home, devices = homes[near], unserved[:, None]
        upload_s = Links(self._scenario, self._positions[home], devices).usable_upload_s()
        upload_s[~self._fits(devices, home, server_of[home], upload_s)] = np.inf
        self._upload_s[unserved] = upload_s.min(axis=1)
        rows = np.flatnonzero(np.isfinite(self._upload_s[unserved]))
        return unserved[rows], home[rows, upload_s[rows].argmin(axis=1)]

    def _admit(self, devices: Ints, home: Ints, server: Ints) -> None:
        """Each home takes as many of its applicants as it can, the least demanding first.

        All homes bisect at once. A step is taken back wherever it adds to the home or the server of a
        device that is then late, which leaves that device as it was before the step.
        """
        upload_s = self._upload_s[devices]
        share_of_cpu = self._rate_hz[devices] / self._service_hz[server]
        order = np.lexsort((upload_s, np.maximum(upload_s / self._deadline_s[devices], share_of_cpu), home))
        devices, home, server = devices[order], home[order], server[order]
        rank = np.arange(len(home)) - np.searchsorted(home, home)
        taken = np.zeros(self._size, np.intp)
        for bit in reversed(range(min(int(rank.max(initial=-1)) + 1, self._limit).bit_length())):
            step = (rank >= taken[home]) & (rank < taken[home] + 2**bit)
            self.home[devices[step]], self.server[devices[step]] = home[step], server[step]
            late = self._late()
            refused, overloaded = np.zeros((2, self._size), bool)
            refused[self.home[late]] = overloaded[self.server[late]] = True
            refused[home[step & overloaded[server]]] = True
            undone = devices[step & refused[home]]
            self.home[undone] = self.server[undone] = UNSERVED
            taken[~refused] += 2**bit

    def _usage(self) -> tuple[Ints, Floats]:
        """The devices to which each UAV is home, and its service rate less arrivals."""
        bins = self._size + 1  # the first takes UNSERVED
        load_hz = np.bincount(self.server + 1, self._rate_hz, bins)[1:]
        return np.bincount(self.home + 1, minlength=bins)[1:], self._service_hz - load_hz

    def _late(self, more_devices: int = 0, more_hz: float = 0.0) -> Ints:
        """The served devices that are late, or would be if every home and server had this much more."""
        served = np.flatnonzero(self.home != UNSERVED)
        home, server = self.home[served], self.server[served]
        return served[~self._in_time(served, home, server, self._upload_s[served], more_devices, more_hz)]

    def _fits(self, devices: Ints, home: Ints, server: Ints, upload_s: Floats) -> Mask:
        """Whether each device would itself be in time, if it alone were admitted."""
        return self._in_time(devices, home, server, upload_s, 1, self._rate_hz[devices])

    def _in_time(
        self, devices: Ints, home: Ints, server: Ints, upload_s: Floats, more: int, more_hz: Floats | float
    ) -> Mask:
        n_associated, spare_hz = self._usage()
        sharing = n_associated[home] + more
        relay_s = 2 * self._scenario.fleet.relay_delay_s * (home != server)
        response_s = sharing * upload_s + relay_s + queue_s(spare_hz[server] - more_hz)
        return (response_s <= self._deadline_s[devices]) & (sharing <= self._limit)
