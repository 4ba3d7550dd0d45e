"""A deployment as compiled code keeps it, and the price of its faults.

Devices may be late or unserved here, at a price; the rules of flight and `max_devices` always hold. The
devices of each home, and those of each server, form a doubly linked ring.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.planners.fewest_uavs.auto.link_table import STEPS_PER_DB, LinkTable

Function = TypeVar("Function", bound=Callable[..., Any])
Records = NDArray[Any]

HOME, SERVER = 0, 1
LEAST_FAULT = 0.01
FAULT_PER_DB = 0.1
ENDLESS_S = 1e30


def _records(floats: str, ints: str) -> np.dtype[Any]:
    return np.dtype([(name, float) for name in floats.split()] + [(name, np.intp) for name in ints.split()])


DEVICE = _records(
    "upload_s faintness urgency_hz price late_price unserved_price x y rate_hz task_bits site_x site_y",
    "home server power_level kept_home kept_server",
)
"""`urgency_hz` is 1 / deadline, `faintness` the fault of a link below the threshold, and the site the nearest
point of the airspace. The two prices of faults rise while a fault lasts."""
UAV = _records("queue_s spare_hz service_hz x y", "crowd tier flying index")
"""`tier` indexes the table's heights, and `index` the fleet."""


class Ledger(NamedTuple):
    devices: Records
    uavs: Records
    after: Ints  # (HOME or SERVER, devices)
    before: Ints
    first: Ints  # (HOME or SERVER, UAVs); UNSERVED for an empty ring
    table: LinkTable
    edges: Floats  # of the airspace: rows of x, y, x, y
    relay_s: float
    max_devices: int
    separation_m: float
    strain_price: float = 0.0  # of using a whole deadline; it makes devices that are in time leave room
    relay_price: float = 0.0
    handover_price: float = 0.0  # of a home, or a server, other than the kept one


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. Counting references would take most of its time."""
    return cast(Function, numba.njit(cache=True, _nrt=False, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """As `kernel`, for the innermost loops, where passing a Ledger would cost more than the work."""
    options = {"cache": True, "_nrt": False, "error_model": "numpy", "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


@inlined
def squared_m(record: Any, x: float, y: float) -> float:
    """The level distance, squared, from a device or a UAV to a point."""
    return (record.x - x) ** 2 + (record.y - y) ** 2


@inlined
def link(table: LinkTable, device: Any, x: float, y: float, tier: int) -> tuple[float, float]:
    """The device's upload time over the whole band, and the link's faintness."""
    column = math.sqrt(math.sqrt(squared_m(device, x, y))) * table.columns_per_root_m
    level = device.power_level + table.gain_levels[tier, min(int(column), table.gain_levels.shape[1] - 1)]
    upload_s = device.task_bits * table.seconds_per_bit[min(max(level, 0), len(table.seconds_per_bit) - 1)]
    return upload_s, max(table.least_level - level, 0) * (FAULT_PER_DB / STEPS_PER_DB)


@inlined
def deadline_used(ledger: Ledger, device: Any) -> float:
    """The response time of a served device, over its deadline."""
    latency_s = ledger.uavs[device.home].crowd * device.upload_s + ledger.uavs[device.server].queue_s
    return (latency_s + ledger.relay_s * (device.home != device.server)) * device.urgency_hz


@inlined
def at_fault(ledger: Ledger, device: Any) -> bool:
    return device.home == UNSERVED or device.faintness > 0 or deadline_used(ledger, device) > 1


@inlined
def price(ledger: Ledger, device: Any) -> float:
    if device.home == UNSERVED:
        return device.unserved_price
    used = deadline_used(ledger, device)
    fault = max(used - 1, 0.0) + device.faintness
    comfort = ledger.strain_price * used * used + ledger.relay_price * (device.home != device.server)
    comfort += ledger.handover_price * (
        (device.home != device.kept_home) + (device.server != device.kept_server)
    )
    return comfort + device.late_price * (fault + LEAST_FAULT) * (fault > 0)


@inlined
def book(ledger: Ledger, device: Any, home: int, server: int) -> None:
    """Change a device's home and server in the sums, but not yet in the rings."""
    for change in (-1, 1):
        if device.home != UNSERVED:
            ledger.uavs[device.home].crowd += change
            uav = ledger.uavs[device.server]
            uav.spare_hz -= change * device.rate_hz
            uav.queue_s = 1 / uav.spare_hz if uav.spare_hz > 0 else ENDLESS_S
        device.home, device.server = home, server
    if home != UNSERVED:
        uav = ledger.uavs[home]
        device.upload_s, device.faintness = link(ledger.table, device, uav.x, uav.y, uav.tier)


@kernel
def rethread(ledger: Ledger, role: int, i: int, old: int, new: int) -> None:
    """Move device `i` from the ring of UAV `old` to that of `new`."""
    after, before, first = ledger.after, ledger.before, ledger.first
    if old != UNSERVED:
        after[role, before[role, i]], before[role, after[role, i]] = after[role, i], before[role, i]
        first[role, old] = UNSERVED if after[role, i] == i else after[role, i]
    if new != UNSERVED:
        if first[role, new] == UNSERVED:
            first[role, new] = before[role, i] = i
        head = first[role, new]
        tail = before[role, head]
        after[role, tail], before[role, i] = i, tail
        after[role, i], before[role, head] = head, i


@kernel
def assign(ledger: Ledger, devices: Ints, homes: Ints, servers: Ints) -> None:
    for k, i in enumerate(devices):
        device = ledger.devices[i]
        rethread(ledger, HOME, i, device.home, homes[k])
        rethread(ledger, SERVER, i, device.server, servers[k])
        book(ledger, device, homes[k], servers[k])


@kernel
def shed(ledger: Ledger, order: Ints) -> None:
    """Stop serving each device, in `order`, that is still late, out of range or in too large a crowd."""
    for i in order:
        device = ledger.devices[i]
        if device.home != UNSERVED and (
            at_fault(ledger, device) or ledger.uavs[device.home].crowd > ledger.max_devices
        ):
            rethread(ledger, HOME, i, device.home, UNSERVED)
            rethread(ledger, SERVER, i, device.server, UNSERVED)
            book(ledger, device, UNSERVED, UNSERVED)


@kernel
def faultless(ledger: Ledger, home: int) -> bool:
    i = ledger.first[HOME, home]
    for _ in range(ledger.uavs[home].crowd):
        if at_fault(ledger, ledger.devices[i]):
            return False
        i = ledger.after[HOME, i]
    return True


@kernel
def fill_uploads(ledger: Ledger, xy: Floats, tiers: Ints, devices: Ints, upload_s: Floats) -> None:
    """Write the table of spots by devices, with infinity for links below the threshold."""
    for spot in range(len(xy)):
        for k, i in enumerate(devices):
            seconds, faintness = link(ledger.table, ledger.devices[i], xy[spot, 0], xy[spot, 1], tiers[spot])
            upload_s[spot, k] = math.inf if faintness > 0 else seconds


@kernel
def may_hover(ledger: Ledger, u: int, x: float, y: float, tier: int, check_airspace: bool) -> bool:
    """Whether UAV `u` would be clear of the others there, and inside the airspace by the even-odd rule."""
    heights_m, edges = ledger.table.heights_m, ledger.edges
    for v, other in enumerate(ledger.uavs):
        squared = squared_m(other, x, y) + (heights_m[other.tier] - heights_m[tier]) ** 2
        if other.flying and v != u and squared < ledger.separation_m**2:
            return False
    inside = not check_airspace
    for e in range(len(edges) * check_airspace):
        x0, y0, x1, y1 = edges[e, 0], edges[e, 1], edges[e, 2], edges[e, 3]
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0):
            inside = not inside
    return inside
