"""One run of the annealing, between the scenario and the compiled moves."""

from bisect import bisect_left

import numpy as np

from uavmec_ros.model.arrays import ROUNDING, Floats, Ints
from uavmec_ros.model.links import Servers
from uavmec_ros.model.plan import UNSERVED, Deployment
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.association import carried_over
from uavmec_ros.planners.common.link_bounds import LinkUpperBounds
from uavmec_ros.planners.common.link_table import (
    LinkTable,
    Records,
    search_edges,
    tabulate,
    with_held_heights,
)
from uavmec_ros.planners.common.placing import height_ladder
from uavmec_ros.planners.common.separation import ground_crowded
from uavmec_ros.planners.most_served.auto.coverage import index_devices
from uavmec_ros.planners.most_served.auto.moves import ANY_SERVER, anneal
from uavmec_ros.planners.most_served.auto.params import PARAMS
from uavmec_ros.planners.most_served.auto.state import SERVER, TOTALS, UNCHANGED, SearchState, resume
from uavmec_ros.planners.most_served.packing import capacities

MAX_ELIGIBLE = 20_000_000
"""The servers' lists of eligible devices share this many entries, which limits memory."""


class Annealer:
    """A deployment that is changed in place, and the best that it has been.

    Args:
        scenario: The problem.
        uavs: The UAVs to plan with, as indices into the fleet.
        start: Where some of them begin, and with which devices. The rest begin on the ground.
        rng: Draws the moves.
        anchored: Whether it costs something to leave `start`.

    Attributes:
        served: The devices that the best deployment serves.
    """

    def __init__(
        self, scenario: Scenario, uavs: Ints, start: Deployment, rng: np.random.Generator, anchored: bool
    ) -> None:
        self._scenario = scenario
        self._uavs = uavs
        self._rng = rng
        heights_m = with_held_heights(scenario, height_ladder(scenario, PARAMS.heights), start.positions)
        reach_m = np.inf if scenario.is_radial else _longest_link_m(scenario)  # for a finer grid
        table = tabulate(scenario, heights_m, reach_m=reach_m, held=start.positions, replanning=anchored)
        self._coverage = index_devices(scenario, table)

        positions = np.full((scenario.fleet.size, 3), np.nan)
        sites = ground_crowded(scenario, table.snap(start.positions)[None])[0]
        positions[scenario.fleet.indices(start.uav_ids)] = sites
        servers = _server_records(scenario, Servers.of(scenario, uavs, positions[uavs]), table)
        wanted = carried_over(scenario, uavs, start)[1][self._coverage.order]
        anchors = servers.copy()
        if not anchored:
            anchors["x"] = np.nan
        self._state = SearchState(
            edges=search_edges(scenario),
            separation_m=scenario.fleet.min_separation_m,
            uavs=len(uavs),
            servers=servers,
            anchors=anchors,
            cycles=self._coverage.cycles,
            server=np.full_like(wanted, UNSERVED),
            anchor_server=np.where(anchored, wanted, UNSERVED),
            eligible=np.empty((len(servers), min(len(wanted), MAX_ELIGIBLE // len(servers))), np.int32),
            totals=np.zeros(1, TOTALS),
            changed=np.empty_like(wanted),
            former=np.full_like(wanted, UNCHANGED),
            queue=np.empty(len(servers), np.intp),
        )
        served = wanted != UNSERVED
        loads = np.bincount(wanted[served], self._coverage.cycles[served], len(servers))
        resume(self._coverage, self._state, wanted, loads / ROUNDING)
        self._best_merit = (-1, 0.0)
        self._keep_if_best()

    @property
    def grounded(self) -> list[int]:
        """The places in `uavs` of those that are on the ground."""
        return np.flatnonzero(np.isnan(self._state.servers["x"])).tolist()

    def run(self, work: float, temperature: float, enough: int, only: int = ANY_SERVER) -> int:
        """Anneal at one `temperature`. The arguments and the result are those of `moves.anneal`."""
        done = anneal(self._coverage, self._state, self._rng, only, work, temperature, enough)
        self._keep_if_best()
        return done

    def best(self) -> Deployment:
        uavs = self._best_servers[: len(self._uavs)]
        positions = self._coverage.table.positions(uavs["x"], uavs["y"], uavs["antenna"])
        server = self._best_assignment[np.argsort(self._coverage.order)]
        return Deployment.of(self._scenario, self._uavs, positions, server)

    def _keep_if_best(self) -> None:
        """Keep the present state if it serves more than the best, or as many with less relocation."""
        state = self._state
        merit = int(state.totals["served"][0]), -state.servers["relocation_cost"].sum()
        if merit > self._best_merit:
            self._best_merit = merit
            self.served = merit[0]
            self._best_servers = state.servers.copy()
            self._best_assignment = state.server.copy()


def _longest_link_m(scenario: Scenario) -> float:
    """A ground distance beyond which no device can upload to a UAV by its deadline."""
    bounds = LinkUpperBounds(scenario)

    def too_far(ground_m: Floats) -> bool:
        return bool(np.all(bounds.upload_s(slice(None), ground_m) > scenario.devices.deadline_s))

    return bounds.ground_m[bisect_left(bounds.ground_m[:-1], True, lo=1, key=too_far)]


def _server_records(scenario: Scenario, servers: Servers, table: LinkTable) -> Records:
    """The `servers` with no devices."""
    records = np.zeros(len(servers.cpu_hz), SERVER)
    records["x"], records["y"], _ = servers.positions.T
    stations = np.arange(len(scenario.base_stations))
    uav_antennas = table.antennas_at(servers.positions[: len(records) - len(stations)])
    records["antenna"] = np.concatenate([uav_antennas, table.site_z.shape[2] + stations])
    records["cpu_hz"] = servers.cpu_hz
    records["capacity"] = capacities(scenario, servers)
    return records
