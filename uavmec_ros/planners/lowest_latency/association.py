"""Who offloads to whom, for UAVs that are wherever they are. Plain numpy: the live loop calls it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.links import Links
from uavmec_ros.model.plan import LOCAL, Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.lowest_latency.auction import auction, opening_prices_s
from uavmec_ros.planners.lowest_latency.savings import kept_servers, local_s, saved_s, useful_load

HANDOVER_COST = 0.01
"""What a handover must gain, as a share of the time that the device's task takes locally."""

TABLE_ENTRIES = 2_000_000
"""Past this many pairs of a device and a UAV, a device considers only its nearest UAVs."""

SHARING_ROUNDS = 40


def associate(
    scenario: Scenario, uavs: ArrayLike, positions: ArrayLike, keep: Deployment | None = None
) -> Deployment:
    """Assign the devices to `uavs` (indices into the fleet) at `positions`, which are taken as given.

    A device stays with the server that it has in `keep` unless a change gains more than the handovers
    cost, so the result is never worse than a `keep` that still holds.
    """
    uavs, positions = np.asarray(uavs, np.intp), np.asarray(positions, float).reshape(-1, 3)
    kept = np.full(len(scenario.devices), LOCAL)
    if not len(uavs) or not len(kept):
        return Deployment.of(scenario, uavs, positions, kept)
    loyalty_s = np.zeros(len(kept))
    if keep is not None:
        kept, loyalty_s = kept_servers(scenario, uavs, positions, keep), HANDOVER_COST * local_s(scenario)

    def worth_s(server: Ints) -> float:
        return float(saved_s(scenario, uavs, positions, server).sum() - loyalty_s[server != kept].sum())

    offers = _Offers.of(scenario, uavs, positions, kept, loyalty_s)
    candidates = [offers.auctioned()] if keep is None else [kept, offers.auctioned()]
    if scenario.fleet.cpu_sharing:
        candidates = [offers.rebalanced(server) for server in candidates]
    return Deployment.of(scenario, uavs, positions, max(candidates, key=worth_s))


@dataclass(frozen=True, eq=False)
class _Offers:
    """The UAVs that each device considers, and what each would save it if the CPU were its alone."""

    scenario: Scenario
    cpu_hz: Floats  # (UAVs,)
    uav: Ints  # (devices, offers)
    saved_s: Floats  # (devices, offers)

    @classmethod
    def of(
        cls, scenario: Scenario, uavs: Ints, positions: Floats, kept: Ints, loyalty_s: Floats
    ) -> "_Offers":
        devices, cpu_hz = scenario.devices, scenario.fleet.cpus_hz[uavs]
        offers, rows = max(TABLE_ENTRIES // len(devices), 8), np.arange(len(devices))[:, None]
        if offers < len(uavs):
            uav = KDTree(positions[:, :2]).query(devices.xy, offers)[1]
            missing = (kept != LOCAL) & (uav != kept[:, None]).all(axis=1)
            uav[missing, -1] = kept[missing]
            antennas = positions[uav]
        else:
            uav, antennas = np.tile(np.arange(len(uavs)), (len(devices), 1)), positions
        saved = local_s(scenario)[rows] - Links(scenario, antennas, rows).upload_s()
        saved -= devices.cycles[rows] / cpu_hz[uav]
        saved += loyalty_s[rows] * ((uav == kept[rows]).astype(float) - (kept[rows] == LOCAL))
        return cls(scenario, cpu_hz, uav, saved)

    def auctioned(self) -> Ints:
        """With `cpu_sharing`, a place costs the delay that it adds if the tasks are all of the mean size."""
        crowding_s = 2 * self.scenario.devices.cycles.mean() / self.cpu_hz * self.scenario.fleet.cpu_sharing
        places, opening_s = useful_load(self.scenario), np.zeros(len(self.cpu_hz))
        if self.uav.shape[1] == len(self.cpu_hz) and not self.scenario.fleet.cpu_sharing:
            opening_s = opening_prices_s(self.saved_s, places)
        return auction(self.uav, self.saved_s, places, crowding_s, opening_s)

    def rebalanced(self, server: Ints) -> Ints:
        """`server` after the single handovers that gain under `cpu_sharing`, with the tasks' true sizes."""
        server, cycles = server.copy(), self.scenario.devices.cycles
        rows = np.arange(len(server))
        for _ in range(SHARING_ROUNDS):
            sent = server != LOCAL
            load = np.bincount(server[sent], minlength=len(self.cpu_hz))
            busy_s = np.bincount(server[sent], cycles[sent], len(self.cpu_hz)) / self.cpu_hz
            compute_s, own = cycles[:, None] / self.cpu_hz[self.uav], self.uav == server[:, None]
            value_s = self.saved_s - (load[self.uav] - 2 * own) * compute_s - busy_s[self.uav]
            value_s[(load >= self.scenario.fleet.device_limit)[self.uav] & ~own] = -np.inf
            best = value_s.argmax(axis=1)
            wanted = np.where(value_s[rows, best] > 0, self.uav[rows, best], LOCAL)
            gain_s = np.maximum(value_s[rows, best], 0) - value_s.sum(axis=1, where=own)
            movers = np.flatnonzero(gain_s > 0)
            if not len(movers):
                break
            changed: set[int] = set()  # a gain is exact only while both of its UAVs are as they were
            for device in movers[np.argsort(-gain_s[movers])].tolist():
                if changed.isdisjoint(ends := {int(server[device]), int(wanted[device])} - {LOCAL}):
                    changed |= ends
                    server[device] = wanted[device]
        return server
