"""A deployment as compiled code keeps it, and the penalty that the annealer lowers.

A device may be *at fault* here: unserved, late, or on a link that breaks the link rule. The rules of flight
and `max_devices` always hold. The devices of each home, and of each server, form a doubly linked ring.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.compiling.decorators import inlined, jitable, lean_kernel
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.planners.common.compiled.airspace import breaks_separation
from uavmec_ros.planners.common.compiled.links import antenna_z, soft_upload_s, upload_s
from uavmec_ros.planners.common.link_table import LinkTable, Records
from uavmec_ros.planners.fewest_uavs.auto.params import PARAMS, SERVE_ALL, AnnealingParams

HOME, SERVER = cast(list[int], np.arange(2))
"""The two roles that a UAV can have for a device. numba would compile a copy for each plain `int`."""

DEVICE = np.dtype(
    [
        *((name, float) for name in ("x", "y", "rate_hz", "deadline_s", "upload_s")),
        ("link_fault", float),  # by how much its link breaks the link rule, counted as lateness
        *((name, float) for name in ("penalty", "late_weight", "unserved_weight")),
        *((name, np.intp) for name in ("home", "server", "previous_home", "previous_server")),
    ]
)
UAV = np.dtype(
    [
        *((name, float) for name in ("x", "y", "service_hz", "load_hz")),
        ("antenna", np.intp),  # the link table's, which gives the height
        ("index", np.intp),  # in the fleet
        ("flying", np.intp),
    ]
)


class SearchState(NamedTuple):
    devices: Records  # of DEVICE
    uavs: Records  # of UAV
    counts: Ints  # (roles, UAVs): the devices in each ring
    first: Ints  # (roles, UAVs): a device of each ring that is not empty
    after: Ints  # (roles, devices): the next in its ring
    before: Ints
    table: LinkTable
    edges: Floats  # of the airspace
    relay_s: float  # there and back
    max_devices: int
    separation_m: float
    params: AnnealingParams = SERVE_ALL


@jitable
def spare_hz(state: SearchState, uav: int) -> float:
    return state.uavs[uav].service_hz - state.uavs[uav].load_hz


@jitable
def _deadline_used(state: SearchState, device: Any) -> float:
    """The response time of a served device, over its deadline. An overloaded queue is long but finite."""
    queue_s = 1 / max(spare_hz(state, device.server), 1e-30)
    relay_s = state.relay_s if device.home != device.server else 0.0
    return (state.counts[HOME, device.home] * device.upload_s + relay_s + queue_s) / device.deadline_s


@jitable
def at_fault(state: SearchState, device: Any) -> bool:
    return device.home == UNSERVED or device.link_fault > 0 or _deadline_used(state, device) > 1


@jitable
def penalty_rise(state: SearchState, device: Any, store: bool) -> float:
    """By how much a device's penalty has risen since it was stored. With `store`, it is stored anew."""
    penalty = device.unserved_weight
    if device.home != UNSERVED:
        used = _deadline_used(state, device)
        fault = max(used - 1, 0.0) + device.link_fault
        handovers = (device.home != device.previous_home) + (device.server != device.previous_server)
        penalty = state.params.slack_penalty * used * used + state.params.handover_penalty * handovers
        penalty += state.params.relay_penalty if device.home != device.server else 0.0
        penalty += device.late_weight * (fault + PARAMS.least_fault) if fault > 0 else 0.0
    rise = penalty - device.penalty
    if store:
        device.penalty = penalty
    return rise


@jitable
def update_link(state: SearchState, i: int) -> None:
    """Read the link from device `i` to its home."""
    device = state.devices[i]
    uav = state.uavs[device.home]
    seconds, deficit_db = soft_upload_s(state.table, i, uav.antenna, uav.x - device.x, uav.y - device.y)
    device.upload_s = seconds
    device.link_fault = PARAMS.fault_per_db * deficit_db


@jitable
def _relink(state: SearchState, role: int, i: int, old: int, new: int) -> None:
    """Move device `i` from the ring of UAV `old` to the end of that of `new`. Either may be UNSERVED."""
    after, before, first = state.after, state.before, state.first
    if old != UNSERVED:
        after[role, before[role, i]] = after[role, i]
        before[role, after[role, i]] = before[role, i]
        first[role, old] = after[role, i]
        state.counts[role, old] -= 1
    if new != UNSERVED:
        if state.counts[role, new] == 0:
            first[role, new] = before[role, i] = i
        head = first[role, new]
        tail = before[role, head]
        after[role, tail] = before[role, head] = i
        after[role, i] = head
        before[role, i] = tail
        state.counts[role, new] += 1


@inlined
def apply(state: SearchState, i: int, home: int, server: int) -> None:
    """Give device `i` a home and a server, or UNSERVED for both. No penalty is updated."""
    device = state.devices[i]
    if server != device.server:
        _relink(state, SERVER, i, device.server, server)
        if device.server != UNSERVED:
            state.uavs[device.server].load_hz -= device.rate_hz
        if server != UNSERVED:
            state.uavs[server].load_hz += device.rate_hz
        device.server = server
    if home != device.home:
        _relink(state, HOME, i, device.home, home)
        device.home = home
        if home != UNSERVED:
            update_link(state, i)


@lean_kernel
def apply_all(state: SearchState, devices: Ints, homes: Ints, servers: Ints) -> None:
    for k, i in enumerate(devices):
        apply(state, i, homes[k], servers[k])


@lean_kernel
def shed(state: SearchState, order: Ints) -> None:
    """Stop serving each device, in `order`, that is still at fault or whose home has too many."""
    nowhere: Any = np.intp(UNSERVED)  # a plain constant would compile `apply` once more
    for i in order:
        device = state.devices[i]
        if at_fault(state, device) or state.counts[HOME, device.home] > state.max_devices:
            apply(state, i, nowhere, nowhere)


@lean_kernel
def fill_uploads(state: SearchState, spots: Floats, antennas: Ints, devices: Ints, out_s: Floats) -> None:
    """Write the upload times (spots, devices) to `out_s`; infinite for a link that cannot be used."""
    for spot, antenna in enumerate(antennas):
        for k, i in enumerate(devices):
            east_m, north_m = spots[spot, 0] - state.devices[i].x, spots[spot, 1] - state.devices[i].y
            out_s[spot, k] = upload_s(state.table, i, antenna, east_m, north_m)


@lean_kernel
def is_clear(state: SearchState, uav: int, x: float, y: float, antenna: int) -> bool:
    """Whether `uav` would keep its separation from the others there."""
    z = antenna_z(state.table, antenna, x, y)
    for rival, other in enumerate(state.uavs):
        if other.flying and rival != uav and abs(other.x - x) < state.separation_m:  # which rules out most
            up_m = antenna_z(state.table, other.antenna, other.x, other.y) - z
            if breaks_separation(state.separation_m, other.x - x, other.y - y, up_m):
                return False
    return True
