"""The mixed integer program of Islambouli and Sharafeddine (section IV), over given sites."""

from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.links import Links
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.milp import Program, Term
from uavmec_ros.planners.common.separation import close_pairs
from uavmec_ros.planners.fewest_uavs.delays import service_rates_hz

TOO_LONG = 2
"""Any time past the longest deadline is cut to this, which keeps the coefficients small."""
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

    @property
    def rank(self) -> tuple[int, int]:
        """Lower is better: fewer devices unserved, and then fewer UAVs."""
        return int(np.sum(self.home == UNSERVED)), len(self.uavs)


def solve_program(
    scenario: Scenario, devices: Ints, uavs: Ints, sites: Floats, nodes: int, time_limit_s: float
) -> Choice | None:
    """Serve the most `devices`, with the fewest of `uavs`. None if HiGHS stops before it has a solution.

    UAVs of one speed are one *kind*. Times are in units of the longest deadline, and rates in units of the
    fastest UAV's, so that every continuous variable but `n_associated` runs from 0 to 1.
    """
    kinds_hz, kind_of = np.unique(service_rates_hz(scenario)[uavs], return_inverse=True)
    unit_s = scenario.devices.deadline_s[devices].max()
    unit_hz = kinds_hz[-1]
    deadline = scenario.devices.deadline_s[devices] * MARGIN / unit_s
    rate = scenario.devices.rate_hz[devices] / unit_hz
    relay = min(2 * scenario.fleet.relay_delay_s / unit_s, TOO_LONG)
    least_queue = 1 / (unit_s * unit_hz)
    limit = min(scenario.fleet.device_limit, len(devices))
    upload = Links(scenario, sites[:, None], devices).usable_upload_s() / unit_s  # (sites, devices)
    capacity = np.floor((deadline - least_queue) / upload).clip(0, limit)  # of a site that has this device
    upload[capacity == 0] = 0

    program = Program()
    flies = program.variables((len(sites), len(kinds_hz)), cost=1, integer=True)
    home = program.variables(upload.shape, most=capacity > 0, cost=-(len(sites) + 1), integer=True)
    server = program.variables(upload.shape, most=rate < 1, integer=True)
    relayed, sending, waiting = program.variables((3, len(devices)))  # 0 or 1, and two parts of the delay
    n_associated = program.variables(len(sites), most=limit)  # eq. 18
    spare, queue = program.variables((2, len(sites)))  # a site's unused service rate, and its delay
    by_site, by_device, by_pair = np.zeros(len(sites)), np.zeros(len(devices)), np.zeros(upload.shape)

    # The fleet has only so many of each kind. A site takes one UAV, and so does a close pair (eq. 19).
    program.at_most(np.bincount(kind_of), Term(flies.T))
    program.at_most(by_site + 1, Term(flies))
    close = close_pairs(scenario, sites)
    program.at_most(np.ones(len(close)), Term(flies[close]))

    # A device has one home and one server, or neither. Both are sites with a UAV.
    program.at_most(by_device + 1, Term(home.T))
    program.equal(by_device, Term(home.T), Term(server.T, -1))
    program.equal(by_site, Term(home), Term(n_associated, -1))
    program.at_most(by_site, Term(home, 1 / capacity.clip(1)), Term(flies, -1))
    program.at_most(by_pair, Term(server), Term(flies[:, None], -1))

    # Arrivals leave a spare rate. `queue` is above each chord of its delay, least_queue / spare (eq. 5).
    program.at_most(by_site, Term(server, rate.clip(max=1)), Term(spare), Term(flies, -kinds_hz / unit_hz))
    program.at_most(by_site, Term(flies, min(least_queue, TOO_LONG)), Term(spare, -1))
    knots = np.geomspace(min(least_queue, 0.5), 1, CHORDS + 1)
    slope = least_queue * (1 / (knots[:-1] * knots[1:]))
    intercept = least_queue * (1 / knots[:-1] + 1 / knots[1:])
    chords = Term(flies[:, None], intercept[:, None]), Term(spare[:, None], -slope)
    program.at_most(np.zeros((len(sites), CHORDS)), *chords, Term(queue[:, None], -1))

    # A device takes the delays of its own home and server (eqs. 3-5). Each big M is its term's most.
    big_m = upload * limit
    program.at_most(big_m, Term(n_associated[:, None], upload), Term(home, big_m), Term(sending, -1))
    program.at_most(by_pair + 1, Term(queue[:, None]), Term(server), Term(waiting, -1))
    program.at_most(by_pair, Term(home), Term(server, -1), Term(relayed, -1))
    program.at_most(deadline, Term(sending), Term(relayed, relay), Term(waiting))

    values = program.solve(time_limit_s, nodes).values
    if values is None:
        return None
    chosen = values > 0.5
    used, kinds = np.nonzero(chosen[flies])
    unsent = [list(uavs[kind_of == kind]) for kind in range(len(kinds_hz))]
    sent = np.array([unsent[kind].pop(0) for kind in kinds], np.intp)
    roles = chosen[np.stack([home, server])]  # (2, sites, devices)
    homes, servers = np.where(roles[0].any(axis=0), np.searchsorted(used, roles.argmax(axis=1)), UNSERVED)
    return Choice(sites[used], sent, homes, servers)
