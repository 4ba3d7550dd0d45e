"""The mixed integer program of Islambouli and Sharafeddine (section IV), over given sites."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse
from scipy.spatial import KDTree

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.fewest_uavs.delays import service_rates_hz, usable_upload_s

CHORDS = 32
"""The queue delay is convex in the load, so chords of it err on the safe side."""
MARGIN = 1 - 1e-4
"""The share of a deadline that is offered to the solver, whose tolerances are wider than the scorer's."""


@dataclass(frozen=True, eq=False)
class Choice:
    """The sites used, the UAV at each, and each device's home and server among them."""

    sites: Floats
    uavs: Ints
    home: Ints
    server: Ints


def solve_program(
    scenario: Scenario, devices: Ints, uavs: Ints, sites: Floats, nodes: int, time_limit_s: float
) -> Choice | None:
    """Serve the most `devices`, with the fewest of `uavs`. None if HiGHS stops before it has a solution.

    Times are in units of the longest deadline, and rates in units of the fastest UAV's.
    """
    fleet, count = scenario.fleet, len(devices)
    kinds_hz, kind_of, stock = np.unique(
        service_rates_hz(scenario)[uavs], return_inverse=True, return_counts=True
    )
    unit_s, unit_hz = scenario.devices.deadline_s[devices].max(), kinds_hz[-1]
    deadline, rate = (
        scenario.devices.deadline_s[devices] * MARGIN / unit_s,
        scenario.devices.rate_hz[devices] / unit_hz,
    )
    upload, relay = (
        usable_upload_s(scenario, sites[:, None], devices) / unit_s,
        min(2 * fleet.relay_delay_s / unit_s, 2),
    )
    least_queue, limit = 1 / (unit_s * unit_hz), min(fleet.device_limit, count)
    seats = np.floor((deadline - least_queue) / upload).clip(0, limit)
    upload = np.where(seats > 0, upload, 0)

    model, pairs = _Model(), upload.shape
    flies = model.variables((len(sites), len(stock)), cost=1)
    home = model.variables(pairs, most=seats > 0, cost=-(len(sites) + 1))
    server = model.variables(pairs, most=rate < 1)
    relayed, sending, waiting = (model.variables(count, whole=False) for _ in range(3))
    crowd = model.variables(len(sites), most=limit, whole=False)  # eq. 18
    spare, queue = (model.variables(len(sites), whole=False) for _ in range(2))

    model.require(stock, (1, flies.T))
    model.require(np.ones(len(sites)), (1, flies))
    close = KDTree(sites).query_pairs(fleet.min_separation_m, output_type="ndarray")
    if fleet.min_separation_m > 0:
        model.require(np.ones(len(close)), (1, flies[close]))  # eq. 19
    model.require(np.ones(count), (1, home.T))
    model.require(np.zeros(count), (1, home.T), (-1, server.T), equal=True)
    by_site, by_pair, used = np.zeros(len(sites)), np.zeros(pairs), flies[:, None]
    model.require(by_site, (1, home), (-1, crowd), equal=True)
    model.require(by_site, (1 / seats.clip(1), home), (-1, flies))  # implied, but it tightens the relaxation
    model.require(by_pair, (1, server), (-1, used))
    model.require(by_site, (rate.clip(max=1), server), (1, spare), (-kinds_hz / unit_hz, flies))
    model.require(by_site, (min(least_queue, 2), flies), (-1, spare))
    knots = np.geomspace(min(least_queue, 0.5), 1, CHORDS + 1)
    slope, height = (
        least_queue * part for part in (1 / (knots[:-1] * knots[1:]), 1 / knots[:-1] + 1 / knots[1:])
    )
    model.require(
        np.zeros((len(sites), CHORDS)),
        (height[None, :, None], used),
        (-slope[None], spare[:, None]),
        (-1, queue[:, None]),
    )

    # Eqs. 3-5. Each big M is the most that its term can be.
    model.require(upload * limit, (upload, crowd[:, None]), (upload * limit, home), (-1, sending[None]))
    model.require(by_pair + 1, (1, queue[:, None]), (1, server), (-1, waiting[None]))
    model.require(by_pair, (1, home), (-1, server), (-1, relayed[None]))
    model.require(deadline, (1, sending), (relay, relayed), (1, waiting))

    if (chosen := model.solve(nodes, time_limit_s)) is None:
        return None
    taken, kind = np.nonzero(chosen[flies])
    left = [list(uavs[kind_of == each]) for each in range(len(stock))]
    place = np.cumsum(chosen[flies].any(axis=1)) - 1
    served = chosen[home].any(axis=0)
    homes, servers = (
        np.where(served, place[chosen[role].argmax(axis=0)], UNSERVED) for role in (home, server)
    )
    return Choice(sites[taken], np.array([left[each].pop(0) for each in kind], np.intp), homes, servers)


class _Model:
    """A program for scipy, in which variables are arrays of column numbers."""

    def __init__(self) -> None:
        self._columns = np.empty((0, 3))  # cost, upper limit and integrality
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._limits = np.empty((0, 2))

    def variables(
        self, shape: int | tuple[int, ...], most: ArrayLike = 1, cost: float = 0, whole: bool = True
    ) -> Ints:
        columns = len(self._columns) + np.arange(np.prod(shape)).reshape(shape)
        added = np.stack(np.broadcast_arrays(columns, cost, most, whole)[1:], axis=-1)
        self._columns = np.vstack([self._columns, added.reshape(-1, 3)])
        return columns

    def require(self, most: Floats | Ints, *terms: tuple[ArrayLike, Ints], equal: bool = False) -> None:
        """A row for each entry of `most`. Terms are weights and variables, summed over any further axes."""
        rows = len(self._limits) + np.arange(most.size).reshape(most.shape)
        for weights, columns in terms:
            spread = rows.reshape(rows.shape + (1,) * (columns.ndim - rows.ndim))
            values, at_rows, at_columns = map(np.ravel, np.broadcast_arrays(weights, spread, columns))
            self._entries.append((values, at_rows, at_columns))
        least = most if equal else np.full(most.shape, -np.inf)
        self._limits = np.vstack([self._limits, np.column_stack([least.ravel(), most.ravel()])])

    def solve(self, nodes: int, time_limit_s: float) -> Ints | None:
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        where = rows.astype(np.int32), columns.astype(np.int32)
        matrix = sparse.csc_array(
            (values.astype(float), where), shape=(len(self._limits), len(self._columns))
        )
        cost, most, whole = self._columns.T
        result = optimize.milp(
            cost,
            integrality=whole,
            bounds=optimize.Bounds(0, most),
            constraints=optimize.LinearConstraint(matrix, *self._limits.T),
            options={"node_limit": nodes, "time_limit": time_limit_s, "mip_rel_gap": 0},
        )
        return None if result.x is None else np.rint(result.x).astype(np.intp)
