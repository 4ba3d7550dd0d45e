"""Which device each UAV hears in each slot: the point at which P7 is linearised.

P7 can fade a link out but never start one, since airtime times rate has no slope where both are zero.
So slots are assigned by a relaxation of P5 in which a device spends energy only during its share of a slot.
"""

import numpy as np

from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.planners.deadline_mission.channel import rate_bps
from uavmec_ros.planners.deadline_mission.flight import Flight
from uavmec_ros.planners.deadline_mission.sca.allocation import ActiveLinks, Uploads, maximise_service
from uavmec_ros.planners.deadline_mission.sca.solvers import Unsolved, library
from uavmec_ros.planners.deadline_mission.schedule_repair import Uplink
from uavmec_ros.planners.deadline_mission.tasks import UploadEstimate, upload_window
from uavmec_ros.planners.interface import Search

POWER_FACTORS = (0.3, 1.0)
"""The powers on offer, as multiples of a device's steady power."""

SHORTLIST = 3
"""A device is offered this many times the slots that it should need: those in which it is heard best."""

BEST_HEARD = 2
"""Each slot is also offered to this many of the devices that its UAV hears best."""

LEAST_SHARE = 0.01
"""A smaller share of a slot is the solver's noise."""


def assign_slots(flight: Flight, uplink: Uplink, duals: Floats, weights: Floats, search: Search) -> Uplink:
    """New slots for the devices with positive `weights`. Raises Unsolved if there is no answer.

    Each UAV takes the others' links in `uplink` as given: it suffers their interference, and pays for
    the bits that its own devices cost them, at their `duals`.
    """
    cp = library("cvxpy")
    scenario, snr_per_w = flight.scenario, flight.snr_per_w
    devices, radio, slot_s = scenario.devices, scenario.radio, scenario.mission_slots.slot_s
    estimate = UploadEstimate(scenario, flight.uavs[0], flight.paths[0, 0, 2])
    received = snr_per_w * uplink.tx_power_w
    # By the UAV that listens, the UAV to which the device sends, and slot.
    heard = np.einsum("lkn,mkn->lmn", received, (uplink.airtime > 0).astype(float))
    signal = np.einsum("mmn->mn", heard)
    interference = heard.sum(axis=1) - signal

    allowed = flight.usable & upload_window(scenario) & (weights > 0)[:, None]
    quality = snr_per_w / (1 + interference[:, None]) * allowed
    shortlist = np.nonzero(allowed & (_among_best(quality, estimate.service_slots) | (uplink.airtime > 0)))
    links = ActiveLinks(*np.tile(shortlist, len(POWER_FACTORS)))
    if not len(links.slot):
        raise Unsolved("nobody is left to hear")
    power_w = np.outer(POWER_FACTORS, estimate.power_w)[:, shortlist[1]].ravel()
    power_w = np.maximum(power_w, flight.least_power_w[links])
    # A device does not disturb itself: it would give up its link to another UAV.
    echo = (received * (uplink.airtime == 0))[links]
    others = (interference[links.uav, links.slot] - echo).clip(min=0)
    bits = slot_s * rate_bps(radio, snr_per_w[links] * power_w, others)

    harm = np.zeros(len(bits))
    for victim, bit_value in enumerate(duals.max(axis=1)):
        snr = signal[victim, links.slot]
        quiet = (interference[victim, links.slot] - heard[victim, links.uav, links.slot]).clip(min=0)
        loud = quiet + snr_per_w[victim, links.device, links.slot] * power_w
        lost_bits = slot_s * (rate_bps(radio, snr, quiet) - rate_bps(radio, snr, loud))
        harm += np.where(links.uav == victim, 0, bit_value[links.slot] * lost_bits)

    airtime = cp.Variable(len(bits), nonneg=True)
    sent = cp.multiply(np.minimum(bits / devices.task_bits[links.device], 1), airtime)
    spent = cp.multiply(power_w * slot_s / devices.energy_j[links.device], airtime)
    maximise_service(flight, weights, links, Uploads(airtime, sent, spent), [], search, cost=harm @ airtime)

    share, watts = np.zeros((2, *snr_per_w.shape))
    np.add.at(share, links, airtime.value)
    np.add.at(watts, links, airtime.value * power_w)
    return _whole_slots(flight, share, watts / np.maximum(share, 1e-9))


def _among_best(quality: Floats, service_slots: Floats) -> Mask:
    """Each device's best links, and each slot's best devices, by `quality` (UAVs, devices, slots)."""
    uavs, devices, slots = quality.shape
    rank = (-quality).swapaxes(0, 1).reshape(devices, -1).argsort(kind="stable").argsort()
    for_device = (rank < SHORTLIST * service_slots[:, None]).reshape(devices, uavs, slots).swapaxes(0, 1)
    return for_device | ((-quality).argsort(axis=1, kind="stable").argsort(axis=1) < BEST_HEARD)


def _whole_slots(flight: Flight, share: Floats, power_w: Floats) -> Uplink:
    """Each slot of each UAV goes to the device that is owed most, as a transmitter disturbs a whole slot."""
    uavs, devices, slots = share.shape
    uplink = Uplink.silent(flight)
    owed = np.zeros(devices)
    for slot in range(slots):
        owed += share[..., slot].sum(axis=0)
        for uav in range(uavs):
            asking = (share[uav, :, slot] > LEAST_SHARE) & (uplink.tx_power_w[:, slot] == 0)
            device = np.where(asking, owed, -np.inf).argmax()
            if asking[device] and owed[device] > 0:
                uplink.airtime[uav, device, slot] = 1
                uplink.tx_power_w[device, slot] = power_w[uav, device, slot]
                owed[device] -= 1
    return uplink
