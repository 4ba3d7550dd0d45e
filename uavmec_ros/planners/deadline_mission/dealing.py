"""Who has a turn in which slot: the point at which P7 is linearised.

P7 can fade a turn out but never start one, since airtime times rate has no slope where both are zero.
So turns are dealt by a relaxation of P5 in which a device spends energy only during its share of a slot.
"""

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring.mission import gains
from uavmec_ros.planners.deadline_mission.computing import Turns, airtime_limits, serve
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.schedule_repair import Uplink
from uavmec_ros.planners.deadline_mission.solvers import Unsolved, library
from uavmec_ros.planners.deadline_mission.tasks import due, service_slots, steady_upload
from uavmec_ros.planners.interface import Search

LEVELS = (0.3, 1.0)
"""The powers on offer, as multiples of a device's steady power."""

SHORTLIST = 3
"""A device is offered this many times the turns that it should need: those in which it is heard best."""


def deal(
    scenario: Scenario, flight: Flight, uplink: Uplink, worth: Floats, weights: Floats, search: Search
) -> Uplink:
    """New turns for the devices with a positive weight.

    Each UAV takes the others' turns in `uplink` as given: it suffers their interference, and pays for
    the bits that its own devices cost them, at their `worth`.
    """
    cp = library("cvxpy")
    devices, slot_s = scenario.devices, scenario.mission_slots.slot_s
    gain = gains(scenario, flight.paths)
    steady_w, _ = steady_upload(scenario, flight.paths[0, 0, 2])
    # By listening UAV, the UAV whose turn it is, and slot.
    heard_w = np.einsum("lkn,mkn->lmn", gain * uplink.tx_power_w, (uplink.airtime > 0).astype(float))
    signal_w = np.einsum("mmn->mn", heard_w)
    noise_w = heard_w.sum(axis=1) - signal_w + scenario.radio.noise_w

    shortlist = _shortlist(scenario, flight, gain / noise_w[:, None], uplink, weights)
    turns = Turns(*(np.tile(index, len(LEVELS)) for index in shortlist))
    if not len(turns.slot):
        raise Unsolved("nobody is left to hear")
    power_w = np.minimum(np.outer(LEVELS, steady_w), devices.tx_power_w)[:, shortlist.device].ravel()
    own_w = gain[turns] * power_w
    # A device does not disturb itself: it would give up its turn with another UAV.
    echo_w = (gain * uplink.tx_power_w * (uplink.airtime == 0))[turns]
    bits = _bits(scenario, own_w, np.maximum(noise_w[turns.uav, turns.slot] - echo_w, scenario.radio.noise_w))

    harm = np.zeros(len(bits))
    for other, bit_worth in enumerate(worth.max(axis=1)):
        quiet_w = np.maximum(
            noise_w[other, turns.slot] - heard_w[other, turns.uav, turns.slot], scenario.radio.noise_w
        )
        loud_w = quiet_w + gain[other, turns.device, turns.slot] * power_w
        lost = np.subtract(*(_bits(scenario, signal_w[other, turns.slot], w) for w in (quiet_w, loud_w)))
        harm += (turns.uav != other) * bit_worth[turns.slot] * lost

    airtime = cp.Variable(len(bits), nonneg=True)
    sent = cp.multiply(np.minimum(bits / devices.task_bits[turns.device], 1), airtime)
    spent = cp.multiply(power_w * slot_s / devices.energy_j[turns.device], airtime)
    limits = airtime_limits(scenario, turns, airtime)
    serve(scenario, flight, weights, turns, sent, spent, limits, search, cost=harm @ airtime)

    share, watts = np.zeros((2, *gain.shape))
    np.add.at(share, turns, airtime.value)
    np.add.at(watts, turns, airtime.value * power_w)
    return _whole_slots(share, watts / np.maximum(share, 1e-9))


def _bits(scenario: Scenario, signal_w: Floats, noise_w: Floats) -> Floats:
    radio = scenario.radio
    return radio.rate_bps(signal_w / (noise_w + radio.scattered * signal_w)) * scenario.mission_slots.slot_s


def _shortlist(scenario: Scenario, flight: Flight, quality: Floats, uplink: Uplink, weights: Floats) -> Turns:
    """The present turns, each device's best ones, and each turn's best devices."""
    uavs, devices, slots = quality.shape
    allowed = (weights > 0)[:, None] & (np.arange(slots) < due(scenario)[:, None] - 1)
    quality = quality * allowed
    wanted = SHORTLIST * service_slots(scenario, flight.uavs[0], flight.paths[0, 0, 2])
    by_device = (-quality).swapaxes(0, 1).reshape(devices, -1).argsort(kind="stable").argsort()
    for_device = (by_device < wanted[:, None]).reshape(devices, uavs, slots).swapaxes(0, 1)
    for_turn = (-quality).argsort(axis=1, kind="stable").argsort(axis=1) < 2
    return Turns(*np.nonzero((for_device | for_turn | (uplink.airtime > 0)) & allowed))


def _whole_slots(share: Floats, power_w: Floats) -> Uplink:
    """Each slot of each UAV goes to the device that is owed most, as a transmitter disturbs a whole slot."""
    uavs, devices, slots = share.shape
    uplink, owed = Uplink(np.zeros((devices, slots)), np.zeros(share.shape)), np.zeros(devices)
    for slot in range(slots):
        owed += share[..., slot].sum(axis=0)
        for uav in range(uavs):
            asking = (share[uav, :, slot] > 0.01) & (uplink.tx_power_w[:, slot] == 0)
            device = np.where(asking, owed, -np.inf).argmax()
            if asking[device] and owed[device] > 0:
                uplink.airtime[uav, device, slot] = 1
                uplink.tx_power_w[device, slot] = power_w[uav, device, slot]
                owed[device] -= 1
    return uplink
