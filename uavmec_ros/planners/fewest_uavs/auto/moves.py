"""The annealer's moves. Each is kept if it raises the price by less than an `allowance`, and else undone."""

import math
import random

from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.planners.fewest_uavs.auto.ledger import (
    HOME,
    SERVER,
    Ledger,
    book,
    inlined,
    kernel,
    link,
    may_hover,
    price,
    rethread,
)

NOBODY = -1
HOPELESS = 1.0
"""A change that costs the devices it moves this much is refused without pricing the others."""


@inlined
def below(count: int) -> int:
    return int(random.random() * count)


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
def try_handover(ledger: Ledger, i: int, home: int, server: int, j: int, allowance: float) -> int:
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
def try_flight(ledger: Ledger, i: int, allowance: float) -> int:
    """Move the home of device `i`: toward it, at random, or to the point of the airspace nearest to it."""
    device = ledger.devices[i]
    u, uav, tiers = device.home, ledger.uavs[device.home], len(ledger.table.heights_m)
    old_x, old_y, old_tier = uav.x, uav.y, uav.tier
    stride, kind = 0.5 * 0.02 ** random.random(), random.random()
    scatter_m = stride * (math.hypot(device.x - old_x, device.y - old_y) + ledger.table.heights_m[old_tier])
    x, y = old_x + scatter_m * (random.random() - 0.5), old_y + scatter_m * (random.random() - 0.5)
    tier = min(max(old_tier + below(3) - 1, 0), tiers - 1) if random.random() < 0.4 else old_tier
    if kind < 0.02:
        x, y, tier = device.site_x, device.site_y, below(tiers)
    elif kind < 0.5:
        x, y = x + stride * (device.x - old_x), y + stride * (device.y - old_y)
    if not (
        _place(ledger, u, x, y, tier, False) < allowance and may_hover(ledger, u, x, y, tier, kind >= 0.02)
    ):
        x, y, tier = old_x, old_y, old_tier
    _place(ledger, u, x, y, tier, True)
    return 5 * uav.crowd
