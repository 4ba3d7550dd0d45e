"""Local search on a Ledger: simulated annealing, with prices that rise on the faults that last.

Work is counted in devices looked at, which tracks time whatever the size of the crowds.
"""

import math
import random
from typing import NamedTuple

from uavmec_ros.model.arrays import Ints
from uavmec_ros.model.plan import UNSERVED
from uavmec_ros.planners.fewest_uavs.auto.ledger import (
    HOME,
    SERVER,
    Ledger,
    at_fault,
    inlined,
    kernel,
    price,
    squared_m,
)
from uavmec_ros.planners.fewest_uavs.auto.moves import NOBODY, below, try_flight, try_handover

STEP_WORK = 40
LATE_PRICE, UNSERVED_PRICE = 3.0, 1.0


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
def _member(ledger: Ledger, role: int, u: int) -> int:
    """One of the UAV's devices, each in its turn."""
    i = ledger.first[role, u]
    if i != NOBODY:
        ledger.first[role, u] = ledger.after[role, i]
    return i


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
    anywhere = flying[below(len(flying))]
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
        home = near[i, below(near.shape[1])]
    j = NOBODY if kind > 0.65 or home == device.home else _partner(ledger, home, device.home)
    if device.home != UNSERVED and random.random() < 0.5:
        return home, device.server, j
    if j != NOBODY:
        return home, ledger.devices[j].server, j
    for _ in range(3):
        u = flying[below(len(flying))]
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
            i = below(devices)
            if faults and random.random() < tactics.focus:
                i = faulty[below(faults)]
                device = ledger.devices[i]
                if random.random() < 0.5:  # a neighbour may be the one to make room
                    role = HOME if device.home == UNSERVED else below(2)
                    u = device.server if role == SERVER else device.home
                    j = _member(ledger, role, near[i, below(near.shape[1])] if u == UNSERVED else u)
                    i = i if j == NOBODY else j
            allowance = -tactics.temperature * math.log(1 - random.random())
            if ledger.devices[i].home != UNSERVED and random.random() < tactics.flight:
                done += try_flight(ledger, i, allowance)
            else:
                home, server, j = _propose(ledger, i, near, flying)
                done += try_handover(ledger, i, home, server, j, allowance)
            done += STEP_WORK
            if done >= work:
                break
    return done
