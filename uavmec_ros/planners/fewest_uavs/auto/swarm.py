"""The deployment that `auto` works on: a Ledger, and the steps on it that are too rare to compile."""

import copy
from typing import Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats, Ints, at_height
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.planners.fewest_uavs.auto import ledger as books
from uavmec_ros.planners.fewest_uavs.auto.annealing import LATE_PRICE, UNSERVED_PRICE, Tactics, anneal
from uavmec_ros.planners.fewest_uavs.auto.link_table import level_of, tabulate
from uavmec_ros.planners.fewest_uavs.auto.optimism import Optimism
from uavmec_ros.planners.fewest_uavs.delays import queue_s, service_rates_hz
from uavmec_ros.planners.interface import Search

NEAR_UAVS = 6
WORK_BETWEEN_CLOCKS = 1_000_000
UPKEEP_WORK, UPKEEP_PER_DEVICE = 80_000, 200
"""What goes into each call of the annealer outside it, in its units of work."""


class Swarm:
    """The whole fleet, fastest first and at first on the ground, and the devices that might be served."""

    def __init__(self, optimism: Optimism, extra_heights_m: Floats) -> None:
        self.optimism, self.scenario = optimism, optimism.scenario
        scenario, fleet, rows = self.scenario, self.scenario.fleet, optimism.devices
        self.xy = scenario.devices.xy[rows]
        devices, uavs = np.zeros(len(rows), books.DEVICE), np.zeros(fleet.size, books.UAV)
        devices["x"], devices["y"] = self.xy.T
        devices["site_x"], devices["site_y"] = scenario.airspace.nearest(self.xy).T
        devices["rate_hz"], devices["task_bits"] = optimism.rate_hz, scenario.devices.task_bits[rows]
        devices["urgency_hz"] = 1 / scenario.devices.deadline_s[rows]
        devices["power_level"] = level_of(scenario.devices.tx_power_w[rows] / scenario.radio.noise_w)
        devices["home"] = devices["server"] = devices["kept_home"] = devices["kept_server"] = UNSERVED
        uavs["index"] = np.argsort(-fleet.cpus_hz, kind="stable")
        uavs["service_hz"] = uavs["spare_hz"] = service_rates_hz(scenario)[uavs["index"]]
        outlines = shapely.get_rings(shapely.get_parts(scenario.airspace.free))
        corners = [shapely.get_coordinates(outline) for outline in outlines]
        self.ledger = books.Ledger(
            devices,
            uavs,
            after=np.zeros((2, len(rows)), np.intp),
            before=np.zeros((2, len(rows)), np.intp),
            first=np.full((2, fleet.size), UNSERVED, np.intp),
            table=tabulate(scenario, optimism.reach_m.max(), extra_heights_m),
            edges=np.vstack([np.hstack([ring[:-1], ring[1:]]) for ring in corners]),
            relay_s=2 * fleet.relay_delay_s,
            max_devices=fleet.device_limit,
            separation_m=fleet.min_separation_m,
        )
        self.reset_prices()

    def copy(self) -> Self:
        twin, changing = copy.copy(self), ("devices", "uavs", "after", "before", "first")
        twin.ledger = self.ledger._replace(**{name: getattr(self.ledger, name).copy() for name in changing})
        return twin

    @property
    def flying(self) -> Ints:
        return np.flatnonzero(self.ledger.uavs["flying"])

    @property
    def grounded(self) -> Ints:
        """The fastest first."""
        uavs = self.ledger.uavs
        order = np.lexsort((uavs["index"], -uavs["service_hz"]))
        return order[uavs["flying"][order] == 0]

    @property
    def waiting(self) -> Ints:
        return np.flatnonzero(self.ledger.devices["home"] == UNSERVED)

    @property
    def served(self) -> int:
        return len(self.xy) - len(self.waiting)

    @property
    def rank(self) -> tuple[int, int]:
        """Lower is better. It means something once the swarm is `settled`."""
        return len(self.waiting), len(self.flying)

    @property
    def positions(self) -> Floats:
        uavs = self.ledger.uavs
        return at_height(np.column_stack([uavs["x"], uavs["y"]]), self.ledger.table.heights_m[uavs["tier"]])

    def distances_m(self, device: int) -> Floats:
        """From a device to each UAV, level."""
        return np.hypot(*(self.positions[:, :2] - self.xy[device]).T)

    def reset_prices(self, late: float = LATE_PRICE, unserved: float = UNSERVED_PRICE) -> None:
        self.ledger.devices["late_price"], self.ledger.devices["unserved_price"] = late, unserved

    def assign(self, devices: Ints, home: Ints | int, server: Ints | int) -> None:
        homes, servers = (np.full(len(devices), uavs, np.intp) for uavs in (home, server))
        books.assign(self.ledger, np.ascontiguousarray(devices), homes, servers)

    def tier_of(self, height_m: float) -> int:
        return int(np.abs(self.ledger.table.heights_m - height_m).argmin())

    def may_hover(self, uav: int, xy: Floats, tier: int) -> bool:
        """Whether a point of the airspace is clear of the other UAVs."""
        return books.may_hover(self.ledger, uav, xy[0], xy[1], tier, False)

    def hover(self, uav: int, xy: Floats, tier: int) -> None:
        """Launch or move a UAV. Its devices stay with it."""
        record, devices = self.ledger.uavs[uav], self.ledger.devices
        record["x"], record["y"], record["tier"], record["flying"] = *xy, tier, True
        if record["crowd"]:
            own = np.flatnonzero(devices["home"] == uav)
            self.assign(own, uav, devices["server"][own])

    def ground(self, uavs: Ints) -> None:
        devices = self.ledger.devices
        orphans = np.isin(devices["home"], uavs) | np.isin(devices["server"], uavs)
        self.assign(np.flatnonzero(orphans), UNSERVED, UNSERVED)
        self.ledger.uavs["flying"][uavs] = False

    def promote(self) -> None:
        """Replace slow UAVs in the air with faster ones from the ground."""
        uavs, flying = self.ledger.uavs, self.flying
        for slow, fast in zip(
            flying[np.argsort(uavs["service_hz"][flying], kind="stable")], self.grounded, strict=False
        ):
            if uavs["service_hz"][fast] <= uavs["service_hz"][slow]:
                break
            self.exchange(slow, fast)

    def exchange(self, first: int, second: int) -> None:
        """Let two UAVs of the fleet trade places and devices."""
        uavs, pair = self.ledger.uavs, np.array([first, second])
        uavs["spare_hz"][pair] += uavs["service_hz"][pair[::-1]] - uavs["service_hz"][pair]
        uavs["queue_s"][pair] = queue_s(uavs["spare_hz"][pair]).clip(max=books.ENDLESS_S)
        for field in ("index", "service_hz"):
            uavs[field][pair] = uavs[field][pair[::-1]]

    def anneal(self, tactics: Tactics, work: float, search: Search) -> int:
        """Search for about `work`, and return the work done. Devices may be left late."""
        if not len(flying := self.flying):
            return int(work)
        _, near = KDTree(self.positions[flying, :2]).query(self.xy, range(1, min(NEAR_UAVS, len(flying)) + 1))
        prices = ("strain_price", "relay_price", "handover_price")
        ledger = self.ledger._replace(**{name: getattr(tactics, name) for name in prices})
        near, room, done = flying[near], np.empty(len(self.xy), np.intp), 0
        while done < int(work) and not search.expired:
            asked = min(int(work) - done, WORK_BETWEEN_CLOCKS + 20 * len(self.xy))
            done += (
                spent := anneal(ledger, tactics, near, flying, room, asked, int(search.rng.integers(2**31)))
            )
            if spent < asked:
                break
        return done + UPKEEP_WORK + UPKEEP_PER_DEVICE * len(self.xy)

    def in_time_at(self, uav: int) -> bool:
        """Whether all the devices with this home are in time and in range."""
        return books.faultless(self.ledger, uav)

    def shed(self) -> None:
        """Stop serving devices, those with the worst links first, until none is late."""
        devices = self.ledger.devices
        burden = devices["upload_s"] * devices["urgency_hz"] + devices["faintness"]
        books.shed(self.ledger, np.argsort(-burden, kind="stable"))

    def settled(self) -> Self:
        """A copy that keeps every rule, with its idle UAVs on the ground."""
        twin = self.copy()
        twin.shed()
        twin.ledger.uavs["flying"] = (twin.ledger.first != UNSERVED).any(axis=0)
        return twin

    def deployment(self) -> Deployment:
        home, server = np.full((2, len(self.scenario.devices)), UNSERVED)
        home[self.optimism.devices] = self.ledger.devices["home"]
        server[self.optimism.devices] = self.ledger.devices["server"]
        return Deployment.of(self.scenario, self.ledger.uavs["index"], self.positions, home, server)
