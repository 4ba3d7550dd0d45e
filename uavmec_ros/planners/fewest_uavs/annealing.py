"""Local search on a Ledger: simulated annealing, with prices that rise on the faults that last.

Work is counted in devices looked at, which tracks time whatever the size of the crowds.
"""

import math
import random
from typing import NamedTuple

from uavmec_ros.model.arrays import Ints
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.planners.fewest_uavs.ledger import (
    HOME,
    SERVER,
    Ledger,
    at_fault,
    book,
    inlined,
    kernel,
    link,
    may_hover,
    price,
    rethread,
    squared_m,
)

NOBODY = -1
STEP_WORK = 40
LATE_PRICE, UNSERVED_PRICE = 3.0, 1.0
HOPELESS = 1.0
"""A change that costs the devices it moves this much is refused without pricing the others."""


class Tactics(NamedTuple):
    temperature: float = 0.003
    focus: float = 0.5  # the share of steps that start from a fault
    flight: float = 0.1  # the share of steps that move a UAV
    late_growth: float = 0.1  # of a price, in each sweep that finds its fault
    unserved_growth: float = 0.05
    decay: float = 0.002
    strain_price: float = 0.02
    relay_price: float = 0.02
    handover_price: float = 0.0
    until_faultless: bool = True


@inlined
def _below(count: int) -> int:
    return int(random.random() * count)


@inlined
def _member(ledger: Ledger, role: int, u: int) -> int:
    """One of the UAV's devices, each in its turn."""
    i = ledger.first[role, u]
    if i != NOBODY:
        ledger.first[role, u] = ledger.after[role, i]
    return i


@inlined
def _reprice(
    ledger: Ledger, role: int, u: int, skip: tuple[int, int, int, int], commit: bool
) -> tuple[float, int]:
    """The change in price over a ring, and the work. `skip` has two devices and two homes counted already."""
    change, work = 0.0, 0
    i = head = NOBODY if u == UNSERVED else ledger.first[role, u]
    while i != NOBODY:
        device = ledger.devices[i]
        if i != skip[0] and i != skip[1] and device.home != skip[2] and device.home != skip[3]:
            now = price(ledger, device)
            change += now - device.price
            if commit:
                device.price = now
        work += 1
        i = NOBODY if ledger.after[role, i] == head else ledger.after[role, i]
    return change, work


@kernel
def _try_handover(ledger: Ledger, i: int, home: int, server: int, j: int, allowance: float) -> int:
    """Give device `i` this home and server, in exchange with device `j`, if any. Returns the work."""
    device, other = ledger.devices[i], ledger.devices[j]
    old_home, old_server, other_home, other_server = device.home, device.server, other.home, other.server
    if i == j or (home == old_home and server == old_server):
        return 0
    if (
        j == NOBODY
        and home != old_home
        and home != UNSERVED
        and ledger.uavs[home].crowd >= ledger.max_devices
    ):
        return 0
    book(ledger, device, home, server)
    change, shifted_hz = -device.price, device.rate_hz
    if j != NOBODY:
        takes_server = server == other_server or old_home == UNSERVED
        book(
            ledger,
            other,
            old_home if home != old_home else other_home,
            old_server if takes_server else other_server,
        )
        change += price(ledger, other) - other.price
        shifted_hz -= other.rate_hz * takes_server
    change += price(ledger, device)
    homes = (old_home, home) if j == NOBODY and home != old_home else (UNSERVED, UNSERVED)
    servers = (old_server, server) if shifted_hz != 0 and server != old_server else (UNSERVED, UNSERVED)

    work = 0
    for commit in (False, True):
        if change < allowance + HOPELESS:
            for ring in range(4):
                role, u = (HOME, homes[ring]) if ring < 2 else (SERVER, servers[ring - 2])
                counted = homes if role == SERVER else (UNSERVED, UNSERVED)
                more, looked_at = _reprice(ledger, role, u, (i, j, counted[0], counted[1]), commit)
                change, work = change + more * (not commit), work + looked_at
        if not change < allowance:
            book(ledger, device, old_home, old_server)
            if j != NOBODY:
                book(ledger, other, other_home, other_server)
            return work
    for k, was_home, was_server in ((i, old_home, old_server), (j, other_home, other_server)):
        if k != NOBODY:
            moved = ledger.devices[k]
            moved.price = price(ledger, moved)
            rethread(ledger, HOME, k, was_home, moved.home)
            rethread(ledger, SERVER, k, was_server, moved.server)
    return work


@kernel
def _place(ledger: Ledger, u: int, x: float, y: float, tier: int, commit: bool) -> float:
    """Put UAV `u` there, and return the change in price."""
    uav = ledger.uavs[u]
    uav.x, uav.y, uav.tier = x, y, tier
    i, change = ledger.first[HOME, u], 0.0
    for _ in range(uav.crowd):
        device = ledger.devices[i]
        device.upload_s, device.faintness = link(ledger.table, device, x, y, tier)
        now = price(ledger, device)
        change += now - device.price
        if commit:
            device.price = now
        i = ledger.after[HOME, i]
    return change


@kernel
def _try_flight(ledger: Ledger, i: int, allowance: float) -> int:
    """Move the home of device `i`: toward it, at random, or to the point of the airspace nearest to it."""
    device = ledger.devices[i]
    u, uav, tiers = device.home, ledger.uavs[device.home], len(ledger.table.heights_m)
    old_x, old_y, old_tier = uav.x, uav.y, uav.tier
    stride, kind = 0.5 * 0.02 ** random.random(), random.random()
    scatter_m = stride * (math.hypot(device.x - old_x, device.y - old_y) + ledger.table.heights_m[old_tier])
    x, y = old_x + scatter_m * (random.random() - 0.5), old_y + scatter_m * (random.random() - 0.5)
    tier = min(max(old_tier + _below(3) - 1, 0), tiers - 1) if random.random() < 0.4 else old_tier
    if kind < 0.02:
        x, y, tier = device.site_x, device.site_y, _below(tiers)
    elif kind < 0.5:
        x, y = x + stride * (device.x - old_x), y + stride * (device.y - old_y)
    if not (
        _place(ledger, u, x, y, tier, False) < allowance and may_hover(ledger, u, x, y, tier, kind >= 0.02)
    ):
        x, y, tier = old_x, old_y, old_tier
    _place(ledger, u, x, y, tier, True)
    return 5 * uav.crowd


@inlined
def _partner(ledger: Ledger, home: int, rival: int) -> int:
    """Of a few devices at `home`, the one nearest to the UAV `rival`."""
    best = _member(ledger, HOME, home)
    if best != NOBODY and rival != UNSERVED:
        uav = ledger.uavs[rival]
        for _ in range(3):
            j = _member(ledger, HOME, home)
            if squared_m(ledger.devices[j], uav.x, uav.y) < squared_m(ledger.devices[best], uav.x, uav.y):
                best = j
    return best


@inlined
def _propose(ledger: Ledger, i: int, near: Ints, flying: Ints) -> tuple[int, int, int]:
    """A home and a server for device `i`, and a device to trade places with."""
    device, kind = ledger.devices[i], random.random()
    anywhere = flying[_below(len(flying))]
    handed_over = device.home != device.kept_home or device.server != device.kept_server
    if ledger.handover_price > 0 and device.kept_home != UNSERVED and handed_over and random.random() < 0.5:
        home, server = device.kept_home, device.kept_server
        if ledger.uavs[home].flying and ledger.uavs[server].flying:
            j = (
                _member(ledger, SERVER, server)
                if home == device.home
                else _partner(ledger, home, device.home)
            )
            return home, server, j if kind < 0.7 and device.home != UNSERVED else NOBODY
    if device.home != UNSERVED and kind < 0.3:
        if kind < 0.02:
            return UNSERVED, UNSERVED, NOBODY
        server = device.home if random.random() < 0.25 else anywhere
        return device.home, server, NOBODY if kind < 0.1 else _member(ledger, SERVER, server)
    home = anywhere if random.random() < 0.03 else near[i, int(random.random() ** 2 * near.shape[1])]
    if home == device.home:
        home = near[i, _below(near.shape[1])]
    j = NOBODY if kind > 0.65 or home == device.home else _partner(ledger, home, device.home)
    if device.home != UNSERVED and random.random() < 0.5:
        return home, device.server, j
    if j != NOBODY:
        return home, ledger.devices[j].server, j
    for _ in range(3):
        u = flying[_below(len(flying))]
        anywhere = u if ledger.uavs[u].spare_hz > ledger.uavs[anywhere].spare_hz else anywhere
    return home, home if random.random() < 0.5 else anywhere, NOBODY


@kernel
def _sweep(ledger: Ledger, tactics: Tactics, faulty: Ints) -> int:
    """List the devices at fault and raise their prices; let the others' sink back. Returns how many."""
    count = 0
    for i, device in enumerate(ledger.devices):
        device.late_price += tactics.decay * (LATE_PRICE - device.late_price)
        device.unserved_price += tactics.decay * (UNSERVED_PRICE - device.unserved_price)
        if at_fault(ledger, device):
            faulty[count] = i
            count += 1
            if device.home == UNSERVED:
                device.unserved_price += tactics.unserved_growth * UNSERVED_PRICE
            else:
                device.late_price += tactics.late_growth * LATE_PRICE
        device.price = price(ledger, device)
    return count


@kernel
def anneal(
    ledger: Ledger, tactics: Tactics, near: Ints, flying: Ints, faulty: Ints, work: int, seed: int
) -> int:
    """Search for about `work`, and return the work done.

    `near` holds the nearest of the `flying` UAVs for each device, and `faulty` is room for a list of devices.
    """
    random.seed(seed)
    done, devices = 0, len(ledger.devices)
    while done < work:
        faults = _sweep(ledger, tactics, faulty)
        done += 2 * devices
        if faults == 0 and tactics.until_faultless:
            break
        for _ in range(100 + devices // 4):
            i = _below(devices)
            if faults and random.random() < tactics.focus:
                i = faulty[_below(faults)]
                device = ledger.devices[i]
                if random.random() < 0.5:  # a neighbour may be the one to make room
                    role = HOME if device.home == UNSERVED else _below(2)
                    u = device.server if role == SERVER else device.home
                    j = _member(ledger, role, near[i, _below(near.shape[1])] if u == UNSERVED else u)
                    i = i if j == NOBODY else j
            allowance = -tactics.temperature * math.log(1 - random.random())
            if ledger.devices[i].home != UNSERVED and random.random() < tactics.flight:
                done += _try_flight(ledger, i, allowance)
            else:
                home, server, j = _propose(ledger, i, near, flying)
                done += _try_handover(ledger, i, home, server, j, allowance)
            done += STEP_WORK
            if done >= work:
                break
    return done
