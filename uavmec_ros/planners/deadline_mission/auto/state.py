"""What the kernels read and write. Times are in slots, and energies in watt slots.

An itinerary is a table of visits. With K devices, row k is the *main* visit, which lasts until device k
has sent enough. Row K + k is an *extra* one of a set length, which lets an upload be split or handed over.
"""

from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import vq

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.common.link_table import LEAST_SNR_DB, MOST_SNR_DB, LinkTable, Records, tabulate
from uavmec_ros.planners.deadline_mission.auto.params import PARAMS
from uavmec_ros.planners.deadline_mission.tasks import UploadEstimate, due, remote_bits
from uavmec_ros.planners.deadline_mission.uav_router import UavRouter

NONE = -1
"""In place of a UAV, a device or a visit. A UAV whose goal is NONE flies home."""

SINR_SHIFT = 14
"""A float32 without this many of its last bits is an index that grows as the logarithm does, 512 to an
octave. Indexing the rates so takes a sixth off the search's time, which would go on logarithms."""

VISIT = np.dtype(
    [
        ("uav", np.intp),
        ("start", float),  # a UAV makes its visits in this order; about the slot in which it begins
        ("east_m", float),  # the waypoint, from the spot nearest to the device
        ("north_m", float),
        ("power_w", float),  # under a UAV overhead, and halfway through the visit
        ("tilt", float),  # how the power rises as the link weakens
        ("ramp", float),  # how the power rises during the visit
        ("leave", float),  # the share of the visit after which the UAV makes for the next waypoint
        ("wait", float),  # the silence before the upload
        ("span", float),  # the length of an extra visit
    ]
)
UAV_STATE = np.dtype(
    [
        ("visit", np.intp),
        ("since", np.intp),  # when the visit began
        ("progress", float),  # the share of it that is done
        ("cpu_free", float),  # when the CPU will have computed all that has arrived
        ("homing", bool),  # once it has turned home, it goes on
        ("pace_m", float),  # the headway in a slot toward its goal
        ("home_pace_m", float),  # and from there toward home
        ("snr", float),  # of the device that it hears now
    ]
)
UPLOAD_STATE = np.dtype([("sent_bits", float), ("energy", float), ("done", bool)])
LOG_ENTRY = np.dtype([("x", float), ("y", float), ("goal", np.intp), ("device", np.intp), ("power_w", float)])


class KernelData(NamedTuple):
    """A scenario as the kernels read it. `kernel_data` names the fields of the records."""

    devices: Records
    uavs: Records
    pairs: Records  # (UAVs, devices)
    first_visits: Records  # of VISIT: none is made or tuned
    pace_m: Floats  # (UAVs, landmarks + 1, landmarks + 1): the headway in a slot; the last is home
    edges: Floats  # of the airspace
    table: LinkTable
    flight_snr_per_w: Floats  # (UAVs, devices, slots) if the paths are fixed; empty in a sketch
    scattered: float
    min_snr: float
    bits_by_sinr: Floats  # what a slot carries; see SINR_SHIFT


class Simulation(NamedTuple):
    """The working memory of `simulate`, and what happened in it."""

    log: Records  # (UAVs, slots) of LOG_ENTRY: where each UAV was, the visit it made for, and whom it heard
    uavs: Records  # of UAV_STATE
    uploads: Records  # (devices,) of UPLOAD_STATE
    order: Ints  # the visits by their start
    following: Ints  # (visits,): the same UAV's next visit
    began: Floats  # (visits,): the slot, plus a fraction that keeps the order
    shortfall: Floats  # (devices,): the slots of upload left undone of each visited device's task


def kernel_data(scenario: Scenario, routers: list[UavRouter], rng: np.random.Generator) -> KernelData:
    """For sketches in which the UAVs of `routers` visit the devices of `scenario`, which all need help."""
    devices, slots, xy = scenario.devices, scenario.mission_slots, scenario.devices.xy
    estimates = [UploadEstimate(scenario, router.uav, router.height_m) for router in routers]
    least_bits = remote_bits(scenario, devices.energy_j)
    slot_bits = np.max([estimate.slot_bits for estimate in estimates], axis=0)
    bits_per_hz = due(scenario) * slots.slot_s / devices.cycles_per_bit
    cpus_hz = scenario.fleet.cpus_hz[[router.uav for router in routers]]
    heights_m, antenna = np.unique([router.height_m for router in routers], return_inverse=True)
    homes = np.array([router.holding_point for router in routers])
    spots = np.array([router.nearest(xy) for router in routers])
    landmarks = rng.permutation(len(xy))[: PARAMS.landmarks]
    marked = np.hstack([spots[:, landmarks], homes[:, None]])

    visits = np.zeros(len(xy), VISIT)
    visits["uav"] = NONE
    visits["power_w"] = PARAMS.first_power * estimates[0].power_w
    visits["tilt"] = PARAMS.first_tilt
    # A UAV leaves no sooner than lets the upload end while the link is usable.
    visits["leave"] = np.maximum(1 - estimates[0].radius_moves * slot_bits / least_bits, PARAMS.first_leave)
    visits["span"] = 1
    return KernelData(
        devices=_records(
            x=xy[:, 0],
            y=xy[:, 1],
            due=due(scenario),
            task_bits=devices.task_bits,
            least_bits=least_bits,  # to upload, if that took no energy
            slot_bits=slot_bits,  # what a slot under a UAV is worth
            upload_slots=least_bits / slot_bits,
            urgency=np.ones(len(xy)),  # the weight of what is left undone; the annealer adapts it
            energy=devices.energy_j / slots.slot_s,
            max_power_w=devices.tx_power_w,
            most_local_bits=devices.cpu_hz * bits_per_hz,
            local_bits_cubed=bits_per_hz**3 / (slots.capacitance * due(scenario)),  # for one watt slot
            landmark=vq(xy, xy[landmarks])[0].astype(np.intp),
        ),
        uavs=_records(
            home_x=homes[:, 0],
            home_y=homes[:, 1],
            launch_slots=np.array([len(router.launch) for router in routers]),
            antenna=antenna,
            radius_m2=scenario.fleet.max_range_m**2 - heights_m[antenna] ** 2,  # of the range, on the ground
        ),
        pairs=_records(
            spot_x=spots[..., 0],  # the nearest that the UAV gets to the device
            spot_y=spots[..., 1],
            overhead_snr_per_w=np.array([estimate.snr_per_w for estimate in estimates]),
            cpu_slots_per_bit=devices.cycles_per_bit / (cpus_hz[:, None] * slots.slot_s),
        ),
        first_visits=np.tile(visits, 2),
        pace_m=np.array([_paces_m(router, points) for router, points in zip(routers, marked, strict=True)]),
        edges=scenario.airspace.at_any_height.edges,
        table=tabulate(scenario, heights_m, for_mission=True),
        flight_snr_per_w=np.zeros((0, 0, 0)),
        scattered=float(scenario.radio.scattered),
        min_snr=scenario.radio.min_snr,
        bits_by_sinr=slots.slot_s * scenario.radio.rate_bps(_indexed_sinrs()).clip(min=1e-30),
    )


def _indexed_sinrs() -> Floats:
    """The least SINR that has each index, within those that the link table knows."""
    highest = int(np.float32(10 ** (MOST_SNR_DB / 10)).view(np.int32))
    sinrs = np.arange(0, highest, 1 << SINR_SHIFT, dtype=np.int32).view(np.float32)
    return sinrs.astype(float).clip(min=10 ** (LEAST_SNR_DB / 10))


def _records(**fields: Floats | Ints) -> Records:
    dtype = [(name, values.dtype) for name, values in fields.items()]
    return np.asarray(np.rec.fromarrays(list(fields.values()), dtype))


def _paces_m(router: UavRouter, points: Floats) -> Floats:
    """The headway in a slot between each two of `points`: their distance, over the moves that it takes."""
    apart_m = np.linalg.norm(points[:, None] - points, axis=-1)
    moves = router.moves_between(points)
    from_rest_m = np.full(moves.shape, min(router.limits.move_m, router.limits.change_m))
    return PARAMS.pace_share * np.divide(apart_m, moves, out=from_rest_m, where=moves > 1)
