"""P7: service indicators, airtime, transmit power and CPU speeds, on fixed paths (section IV-B)."""

import numpy as np
from scipy import sparse

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.mission import gains
from uavmec_ros.planners.deadline_mission.computing import Outcome, Turns, airtime_limits, serve
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.schedule_repair import Uplink
from uavmec_ros.planners.deadline_mission.solvers import Unsolved, library
from uavmec_ros.planners.interface import Search

FAINTEST_SINR = 1e-3
"""A turn that has faded below this gets no variables."""


def allocate(
    scenario: Scenario, flight: Flight, uplink: Uplink, weights: Floats, search: Search
) -> tuple[Uplink, Outcome]:
    """Solve P7, linearised at `uplink` and over its turns. A device sends to one UAV in a slot.

    `weights` are the slopes of eq. 23. Powers and rates are variables as multiples of their present values.
    """
    cp = library("cvxpy")
    devices, radio, slot_s = scenario.devices, scenario.radio, scenario.mission_slots.slot_s
    received = gains(scenario, flight.paths) * uplink.tx_power_w / radio.noise_w
    audible = received > FAINTEST_SINR * (1 + received.sum(axis=1, keepdims=True))
    turns = Turns(*np.nonzero(audible & (uplink.airtime > 0)))
    count = len(turns.slot)
    if not count:
        raise Unsolved("nobody can be heard")
    power, airtime, rate = (cp.Variable(count, nonneg=True) for _ in range(3))

    # Entry (i, j) is the power, over the noise, at which turn i's UAV hears turn j.
    in_slot = sparse.csr_matrix((np.ones(count), (np.arange(count), turns.slot)))
    i, j = (in_slot @ in_slot.T).nonzero()
    level = received[turns.uav[i], turns.device[j], turns.slot[i]] * np.where(i == j, radio.scattered, 1)
    disturbing, signal = sparse.csr_matrix((level, (i, j)), (count, count)), received[turns]
    disturbance = 1 + disturbing @ np.ones(count)
    nats = np.log1p(signal / disturbance)

    # Eq. 25, with log z >= 1 - 1/z for its first term: a cone, and far easier on the solver.
    disturbed = 1 + disturbing @ power
    growth = cp.multiply(1 / (disturbance + signal), disturbed + cp.multiply(signal, power))
    rate_bound = cp.multiply(nats, rate - 1) <= 2 - cp.inv_pos(growth) - cp.multiply(
        1 / disturbance, disturbed
    )

    # Eq. 20, from x a = ((x + a)^2 - (x - a)^2) / 4.
    tangent = 1 + uplink.airtime[turns]
    product = cp.multiply(tangent / 2, rate + airtime) - tangent**2 / 4 - cp.square(rate - airtime) / 4

    power_w = uplink.tx_power_w[turns[1:]]
    sent = cp.multiply(
        radio.bandwidth_hz / np.log(2) * nats * slot_s / devices.task_bits[turns.device], product
    )
    spent = cp.multiply(power_w * slot_s / devices.energy_j[turns.device], power)
    constraints = [
        rate_bound,
        cp.multiply(power_w / devices.tx_power_w[turns.device], power) <= 1,
        *airtime_limits(scenario, turns, airtime),
    ]
    outcome = serve(scenario, flight, weights, turns, sent, spent, constraints, search)

    better = Uplink.silent(scenario, flight)
    better.tx_power_w[turns[1:]] = power_w * power.value.clip(min=0)
    better.airtime[turns] = airtime.value.clip(0, 1)
    return better, outcome
