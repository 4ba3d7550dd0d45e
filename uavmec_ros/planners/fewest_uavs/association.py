"""Who offloads to whom, for UAVs at given positions."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import SLACK, Floats, Ints, Mask
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.fewest_uavs.delays import queue_s, service_rates_hz, usable_upload_s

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
    roster = _Roster(scenario, uavs, positions)
    if keep is not None:
        roster.restore(*carried_over(scenario, uavs, keep))
    kept_any = roster.served > 0
    roster.fill()
    needed = roster.served + WORTH_A_RESHUFFLE * len(scenario.devices)
    if kept_any and needed < roster.most_served:
        fresh = _Roster(scenario, uavs, positions)
        fresh.fill()
        if fresh.served > needed:
            roster = fresh
    return Deployment.of(scenario, uavs, positions, roster.home, roster.server)


def carried_over(scenario: Scenario, uavs: Ints, earlier: Deployment) -> tuple[Ints, Ints]:
    """The homes and servers that today's devices had, as places in `uavs`; UNSERVED if either is gone."""
    fleet_ids = scenario.fleet.ids
    place = {fleet_ids[uav]: index for index, uav in enumerate(uavs.tolist())}
    renumber = np.array([*(place.get(name, UNSERVED) for name in earlier.server_ids), UNSERVED, UNSERVED])
    pairs = renumber[np.stack([earlier.home, earlier.server])]
    if earlier.device_ids != scenario.devices.ids:
        row = {name: index for index, name in enumerate(earlier.device_ids)}
        rows = [row.get(name, -1) for name in scenario.devices.ids]
        pairs = np.pad(pairs, ((0, 0), (0, 1)), constant_values=UNSERVED)[:, rows]
    home, server = np.where((pairs == UNSERVED).any(axis=0), UNSERVED, pairs)
    return home, server


class _Roster:
    """An association under construction. Between calls, every device that is served is in time."""

    def __init__(self, scenario: Scenario, uavs: Ints, positions: Floats) -> None:
        self._scenario, self._positions, self._size = scenario, positions, len(uavs)
        self._service_hz = service_rates_hz(scenario)[uavs]
        self._rate_hz, self._deadline_s = scenario.devices.rate_hz, scenario.devices.deadline_s * SLACK
        self._relay_s, self._limit = 2 * scenario.fleet.relay_delay_s, scenario.fleet.device_limit
        self.home, self.server = np.full((2, len(scenario.devices)), UNSERVED)
        self._upload_s = np.zeros(len(scenario.devices))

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
        devices = np.flatnonzero(home != UNSERVED)
        upload_s = usable_upload_s(self._scenario, self._positions[home[devices]], devices, SLACK)
        self.home[devices], self.server[devices] = home[devices], server[devices]
        self._upload_s[devices] = upload_s
        late = devices[self._late(devices, *self._usage(devices))]
        self.home[late] = self.server[late] = UNSERVED
        late = late[self._fits(late, home[late], server[late], self._upload_s[late])]
        self._admit(late, home[late], server[late], self._upload_s[late])

    def fill(self) -> None:
        """Admit waiting devices: to compute at home wherever that works, and then by relay."""
        for relaying in (False, True):
            homes = np.ones(self._size, bool)
            while len(waiting := np.flatnonzero(self.home == UNSERVED)):
                has_place, has_cpu, spare_hz = self._room(self._rate_hz[waiting].min())
                homes &= has_place if relaying else has_place & has_cpu
                if not homes.any() or not has_cpu.any():
                    break
                server_of = np.arange(self._size)
                if relaying:
                    roomiest = np.argsort(np.where(has_cpu, -spare_hz, np.inf), kind="stable")
                    server_of[:] = roomiest[0]
                devices, home, upload_s = self._ask(waiting, np.flatnonzero(homes), server_of)
                if not len(devices):
                    break
                asked = np.unique(home)
                if relaying:  # a server for each home, as far as they go, so that refusals are their own
                    asked = asked[: has_cpu.sum()]
                    server_of[asked] = roomiest[: len(asked)]
                    turn = np.isin(home, asked) & self._fits(devices, home, server_of[home], upload_s)
                    devices, home, upload_s = devices[turn], home[turn], upload_s[turn]
                self._admit(devices, home, server_of[home], upload_s)
                homes[np.setdiff1d(home, self.home[devices])] = False

    def _room(self, rate_hz: float) -> tuple[Mask, Mask, Floats]:
        """Which UAVs can be home to one more, which can compute `rate_hz` more, and their spare rates."""
        served = np.flatnonzero(self.home != UNSERVED)
        crowd, spare_hz = self._usage(served)
        has_place, has_cpu = crowd < self._limit, spare_hz > rate_hz
        has_place[self.home[served[self._late(served, crowd + 1, spare_hz)]]] = False
        has_cpu[self.server[served[self._late(served, crowd, spare_hz - rate_hz)]]] = False
        return has_place, has_cpu, spare_hz

    def _ask(self, waiting: Ints, homes: Ints, server_of: Ints) -> tuple[Ints, Ints, Floats]:
        """The waiting devices that would fit at one of `homes`, with the best such home and its link."""
        tree = KDTree(self._positions[homes, :2])
        _, near = tree.query(self._scenario.devices.xy[waiting], range(1, min(HOMES_ASKED, len(homes)) + 1))
        home, devices = homes[near], waiting[:, None]
        upload_s = usable_upload_s(self._scenario, self._positions[home], devices)
        upload_s[~self._fits(devices, home, server_of[home], upload_s)] = np.inf
        rows = np.flatnonzero(np.isfinite(upload_s).any(axis=1))
        best = rows, upload_s[rows].argmin(axis=1)
        return waiting[rows], home[best], upload_s[best]

    def _admit(self, devices: Ints, home: Ints, server: Ints, upload_s: Floats) -> None:
        """Each home takes as many of its applicants as it can, the least demanding first.

        All homes bisect at once. A step is taken back wherever it adds to the home or the server of a
        device that is then late, which leaves that device as it was before the step.
        """
        demand = np.maximum(
            upload_s / self._deadline_s[devices], self._rate_hz[devices] / self._service_hz[server]
        )
        order = np.lexsort((upload_s, demand, home))
        devices, home, server = devices[order], home[order], server[order]
        self._upload_s[devices] = upload_s[order]
        rank, taken = np.arange(len(home)) - np.searchsorted(home, home), np.zeros(self._size, np.intp)
        for bit in reversed(range(min(int(rank.max(initial=-1)) + 1, self._limit).bit_length())):
            step = (rank >= taken[home]) & (rank < taken[home] + 2**bit)
            self.home[devices[step]], self.server[devices[step]] = home[step], server[step]
            served = np.flatnonzero(self.home != UNSERVED)
            late = served[self._late(served, *self._usage(served))]
            refused, overloaded = np.zeros((2, self._size), bool)
            refused[self.home[late]] = overloaded[self.server[late]] = True
            refused[home[step & overloaded[server]]] = True
            undone = devices[step & refused[home]]
            self.home[undone] = self.server[undone] = UNSERVED
            taken[~refused] += 2**bit

    def _usage(self, served: Ints) -> tuple[Ints, Floats]:
        """Each UAV's crowd, and its service rate less arrivals."""
        load_hz = np.bincount(self.server[served], self._rate_hz[served], self._size)
        return np.bincount(self.home[served], minlength=self._size), self._service_hz - load_hz

    def _late(self, served: Ints, crowd: Ints, spare_hz: Floats) -> Mask:
        home, server = self.home[served], self.server[served]
        waits_s = queue_s(spare_hz)[server]
        return ~self._in_time(served, crowd[home], self._upload_s[served], home != server, waits_s)

    def _fits(self, devices: Ints, home: Ints, server: Ints, upload_s: Floats) -> Mask:
        """Whether each device would itself be in time, if it alone were admitted."""
        crowd, spare_hz = self._usage(np.flatnonzero(self.home != UNSERVED))
        waits_s = queue_s(spare_hz[server] - self._rate_hz[devices])
        return self._in_time(devices, crowd[home] + 1, upload_s, home != server, waits_s)

    def _in_time(self, devices: Ints, crowd: Ints, upload_s: Floats, relayed: Mask, waits_s: Floats) -> Mask:
        latency_s = crowd * upload_s + self._relay_s * relayed + waits_s
        return (latency_s <= self._deadline_s[devices]) & (crowd <= self._limit)
