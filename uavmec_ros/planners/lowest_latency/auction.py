"""Bertsekas's auction for the places on UAVs, with every waiting device bidding at once."""

import numpy as np

from uavmec_ros.model.arrays import Floats, Ints
from uavmec_ros.model.plan import LOCAL
from uavmec_ros.planners.lowest_latency.savings import rank_in_line

FIRST_RAISE = 0.002
"""The least by which a bid beats the price, over the mean saving. No device ends further from its best."""

RAISE_GROWTH = 1.05
"""The least raise grows by this factor each round, which ends a price war in tens of rounds."""

SOFTNESS = (0.2, 0.08, 0.03, 0.012)
"""The temperatures of the softmax in Sinkhorn's iteration, over the mean saving."""

SWEEPS = 25
"""Sinkhorn's iterations at each temperature."""

OVERSHOOT = 1.7
"""Their over-relaxation, with which so few are enough."""


def opening_prices_s(saved_s: Floats, capacity: int) -> Floats:
    """For savings of shape (devices, UAVs), a little under the price at which each UAV is just full.

    Opening there spares the auction its long climb. These are Sinkhorn's iterations: devices choose by a
    softmax, ever less soft, and a UAV's price rises with the logarithm of its excess demand.
    """
    price_s = np.zeros(saved_s.shape[1])
    scale_s = saved_s.max(axis=1, initial=0).mean()
    if scale_s == 0 or np.bincount(saved_s.argmax(axis=1)).max() <= capacity:
        return price_s
    for soft_s in scale_s * np.array(SOFTNESS):
        net = (saved_s - price_s) / soft_s
        top = net.max(axis=1, initial=0)
        appeal = np.exp(np.maximum(net - top[:, None], -100))
        local_appeal = np.exp(-top)
        discount = np.ones(len(price_s))
        full_discount = np.exp(np.minimum(price_s / soft_s, 50))  # takes a price to 0
        for _ in range(SWEEPS):
            demand = discount * ((1 / (appeal @ discount + local_appeal)) @ appeal)
            discount = np.minimum(discount * (capacity / demand) ** OVERSHOOT, full_discount)
        price_s -= soft_s * np.log(discount)
    return np.maximum(price_s - 0.4 * soft_s, 0)


def auction(uav: Ints, saved_s: Floats, capacity: int, crowding_s: Floats, opening_s: Floats) -> Ints:
    """Each device's UAV, or LOCAL, for nearly the greatest total saving.

    Args:
        uav: The UAVs for which each device may bid, shape (devices, offers).
        saved_s: What it would save at each of them.
        capacity: The places on one UAV.
        crowding_s: By how much each place costs more than the one before, shape (UAVs,).
        opening_s: Each UAV's reserve price. One that does not fill at it then offers what is left without it.
    """
    server = np.full(len(uav), LOCAL)
    bid_s = np.zeros(len(uav))
    reserve_s = opening_s.copy()
    price_s = opening_s.copy()
    best_s = saved_s.max(axis=1)
    waiting = np.flatnonzero(best_s > 0)
    raise_s = FIRST_RAISE * best_s[waiting].sum() / max(len(waiting), 1)
    while len(waiting):
        # Each device bids for its best UAV, up to where its second best would do as well.
        net_s = saved_s[waiting] - price_s[uav[waiting]]
        rows = np.arange(len(waiting))
        choice = net_s.argmax(axis=1)
        keen = net_s[rows, choice] > 0
        net_s[rows, choice] = 0  # the second best is at least worth computing locally
        bidders, choice = waiting[keen], choice[keen]
        server[bidders] = uav[bidders, choice]
        bid_s[bidders] = saved_s[bidders, choice] - net_s.max(axis=1)[keen] + raise_s
        raise_s *= RAISE_GROWTH

        # Each UAV that was asked keeps the highest bids, old or new.
        asked = np.zeros(len(price_s), bool)
        asked[server[bidders]] = True
        rivals = np.flatnonzero(np.append(asked, [False, False])[server])  # LOCAL indexes from the end
        at, offered_s = server[rivals], bid_s[rivals]
        rank = rank_in_line(at, offered_s)
        won = (rank < capacity) & (offered_s >= rank * crowding_s[at])
        waiting = rivals[~won]
        server[waiting] = LOCAL

        # The next bidder pays for a free place, or outbids the lowest holder.
        load = np.bincount(at[won], minlength=len(price_s))
        price_s[asked] = np.where(load < capacity, load * crowding_s + reserve_s, np.inf)[asked]
        lowest = won & (rank == load[at] - 1)
        price_s[at[lowest]] = np.minimum(price_s[at[lowest]], offered_s[lowest])

        if not len(waiting) and reserve_s.any():
            unsold = np.bincount(server[server != LOCAL], minlength=len(price_s)) < capacity
            price_s[unsold & (reserve_s > 0)] = 0
            reserve_s[:] = 0
            waiting = np.flatnonzero(server == LOCAL)
    return server
