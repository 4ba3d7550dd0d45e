"""The deployment that `auto` works on: a SearchState, and the steps on it that are too rare to compile."""

import copy
import math
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.planners.common.budget import Budget
from uavmec_ros.planners.common.link_table import LinkTable, search_edges, tabulate, with_held_heights
from uavmec_ros.planners.common.placing import height_ladder
from uavmec_ros.planners.fewest_uavs.auto import moves, state
from uavmec_ros.planners.fewest_uavs.auto.bound import DeviceLimits
from uavmec_ros.planners.fewest_uavs.auto.params import PARAMS, AnnealingParams
from uavmec_ros.planners.fewest_uavs.delays import service_rates_hz
from uavmec_ros.planners.interface import Search

STRICT_WEIGHT = 1e6
"""More than any move can gain. Lateness weighs its square, so that nobody is made late to serve another."""


class WorkingSolution:
    """The whole fleet, at first on the ground, and the devices that it could serve, at first unserved.

    `held` (UAVs, 3) are positions at which a UAV must be able to hover: those of a previous plan.

    Attributes:
        rows: The devices' rows in the scenario. Everything else here numbers them by their place in this.
    """

    def __init__(self, limits: DeviceLimits, held: Floats, search: Search) -> None:
        self.limits = limits
        self.search = search
        self.scenario = scenario = limits.scenario
        table, servable = _link_table(limits, held)
        self.rows = limits.devices[servable]
        self.reach_m = limits.reach_m[servable]
        self.longest_upload_s = limits.longest_upload_s[servable]
        self.xy = scenario.devices.xy[self.rows]
        devices = np.zeros(len(self.rows), state.DEVICE)
        devices["x"], devices["y"] = self.xy.T
        devices["rate_hz"] = scenario.devices.rate_hz[self.rows]
        devices["deadline_s"] = scenario.devices.deadline_s[self.rows]
        devices[["home", "server", "previous_home", "previous_server"]] = UNSERVED
        uavs = np.zeros(scenario.fleet.size, state.UAV)
        uavs["index"] = np.arange(len(uavs))
        uavs["service_hz"] = service_rates_hz(scenario)
        self.state = state.SearchState(
            devices,
            uavs,
            counts=np.zeros((2, len(uavs)), np.intp),
            first=np.zeros((2, len(uavs)), np.intp),
            after=np.zeros((2, len(devices)), np.intp),
            before=np.zeros((2, len(devices)), np.intp),
            table=table,
            edges=search_edges(scenario),
            relay_s=2 * scenario.fleet.relay_delay_s,
            max_devices=scenario.fleet.device_limit,
            separation_m=scenario.fleet.min_separation_m,
        )
        self.reset_weights()

    def copy(self) -> Self:
        twin = copy.copy(self)
        changing = ("devices", "uavs", "counts", "first", "after", "before")
        twin.state = self.state._replace(**{name: getattr(self.state, name).copy() for name in changing})
        return twin

    @property
    def flying(self) -> Ints:
        return np.flatnonzero(self.state.uavs["flying"])

    @property
    def grounded(self) -> Ints:
        """The UAVs on the ground, the fastest first."""
        uavs = self.state.uavs
        order = np.lexsort((uavs["index"], -uavs["service_hz"]))
        return order[uavs["flying"][order] == 0]

    @property
    def unserved(self) -> Ints:
        return np.flatnonzero(self.state.devices["home"] == UNSERVED)

    @property
    def served(self) -> int:
        return int(self.state.counts[state.HOME].sum())

    @property
    def rank(self) -> tuple[int, int]:
        """Lower is better: more devices served, and then fewer UAVs. It holds for a `feasible` solution."""
        return -self.served, len(self.flying)

    @property
    def positions(self) -> Floats:
        uavs = self.state.uavs
        return self.state.table.positions(uavs["x"], uavs["y"], uavs["antenna"])

    def reset_weights(self, strict: bool = False) -> None:
        """Forget past faults and penalties. With `strict`, no move may put a device at fault."""
        weights = (STRICT_WEIGHT**2, STRICT_WEIGHT) if strict else (PARAMS.late_weight, 1.0)
        self.state.devices[["late_weight", "unserved_weight"]] = weights
        self.state.devices["penalty"] = 0

    def assign(self, devices: Ints, home: Ints | int, server: Ints | int) -> None:
        state.apply_all(self.state, devices, np.full(len(devices), home), np.full(len(devices), server))

    def launch(self, uav: int, spot: Floats) -> bool:
        """Send a grounded UAV to `spot`, a snapped point of the airspace, unless another is too close."""
        antenna = int(self.state.table.antennas_at(spot))
        if not state.is_clear(self.state, uav, spot[0], spot[1], antenna):
            return False
        record = self.state.uavs[uav]
        record["x"], record["y"], record["antenna"] = spot[0], spot[1], antenna
        record["flying"] = True
        return True

    def ground(self, uavs: Ints) -> None:
        """Land `uavs`, which leaves their devices unserved."""
        devices = self.state.devices
        orphans = np.isin(devices["home"], uavs) | np.isin(devices["server"], uavs)
        self.assign(np.flatnonzero(orphans), UNSERVED, UNSERVED)
        self.state.uavs["flying"][uavs] = False

    def promote(self) -> None:
        """Replace slow UAVs in the air with faster ones from the ground."""
        service_hz = self.state.uavs["service_hz"]
        slowest_first = self.flying[np.argsort(service_hz[self.flying], kind="stable")]
        for slow, fast in zip(slowest_first, self.grounded, strict=False):
            if service_hz[fast] <= service_hz[slow]:
                break
            self.exchange(slow, fast)

    def exchange(self, first: int, second: int) -> None:
        """Let two UAVs of the fleet trade places and devices."""
        for field in ("index", "service_hz"):
            self.state.uavs[field][[first, second]] = self.state.uavs[field][[second, first]]

    def anneal(self, params: AnnealingParams, budget: Budget, work: float = math.inf) -> None:
        """Search for about `work` of `budget`. Devices may be left at fault."""
        flying = self.flying
        work = math.ceil(min(work, budget.work_left))
        if not len(flying):
            budget.spend(work)
            return
        ranks = range(1, min(PARAMS.near_uavs, len(flying)) + 1)
        near = flying[KDTree(self.positions[flying, :2]).query(self.xy, ranks)[1]]
        tuned = self.state._replace(params=params)
        scratch = np.empty(len(self.xy), np.intp)
        while work > 0 and not budget.exhausted:
            asked = min(work, int(np.dot(PARAMS.work_between_clocks, (1, len(self.xy)))))
            done = moves.anneal(tuned, near, flying, scratch, asked, int(self.search.rng.integers(2**31)))
            budget.spend(done)
            work = work - done if done >= asked else 0  # it stops early once every device is served
        budget.spend(np.dot(PARAMS.setup_work, (1, len(self.xy))))

    def shed(self) -> None:
        """Stop serving devices, those with the worst links first, until every rule is kept."""
        devices = self.state.devices
        burden = devices["upload_s"] / devices["deadline_s"] + devices["link_fault"]
        state.shed(self.state, np.argsort(-burden, kind="stable"))

    def feasible(self) -> Self:
        """A copy that keeps every rule, with its idle UAVs on the ground."""
        twin = self.copy()
        twin.shed()
        twin.state.uavs["flying"] = twin.state.counts.any(axis=0)
        return twin

    def deployment(self) -> Deployment:
        home, server = np.full((2, len(self.scenario.devices)), UNSERVED)
        home[self.rows] = self.state.devices["home"]
        server[self.rows] = self.state.devices["server"]
        return Deployment.of(self.scenario, self.state.uavs["index"], self.positions, home, server)


def _link_table(limits: DeviceLimits, held: Floats) -> tuple[LinkTable, Mask]:
    """A table of those of `limits.devices` whose best link in it is in time, and which those are.

    A radio's stated limit may be loose, and the search would spend its work on the others in vain.
    """
    ladder_m = height_ladder(limits.scenario, PARAMS.heights)
    heights_m = with_held_heights(limits.scenario, ladder_m, held, PARAMS.held_heights)
    table = tabulate(
        limits.scenario,
        heights_m,
        limits.devices,
        reach_m=limits.reach_m.max(),
        held=held,
        replanning=len(held) > 0,
    )
    best_gain_steps = table.site_gain_steps.max(axis=1) if table.gridded else table.gain_steps.max()
    steps = table.devices["power_steps"] + best_gain_steps
    upload_s = table.devices["task_bits"] * table.s_per_bit.take(steps.astype(np.intp), mode="clip")
    servable = (steps >= table.min_step) & (upload_s <= limits.longest_upload_s)
    site_gain_steps = table.site_gain_steps[servable if table.gridded else slice(None)]
    return table._replace(devices=table.devices[servable], site_gain_steps=site_gain_steps), servable
