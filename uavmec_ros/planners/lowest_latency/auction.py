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
SWEEPS, OVERSHOOT = 25, 1.7
"""The softmax's temperatures over the mean saving, the iterations at each, and their over-relaxation."""


def opening_prices_s(saved_s: Floats, places: int) -> Floats:
    """For a table of devices by UAVs, a little under the price at which each UAV is just full.

    Opening there spares the auction its long climb. These are Sinkhorn's iterations: devices choose by a
    softmax, ever less soft, and a UAV's price rises with the logarithm of its excess demand.
    """
    price_s, scale_s = np.zeros(saved_s.shape[1]), saved_s.max(axis=1, initial=0).mean()
    if scale_s == 0 or np.bincount(saved_s.argmax(axis=1)).max() <= places:
        return price_s
    for soft_s in scale_s * np.array(SOFTNESS):
        net = (saved_s - price_s) / soft_s
        top = net.max(axis=1, initial=0)
        appeal, local_appeal = np.exp(np.maximum(net - top[:, None], -100)), np.exp(-top)
        discount, free = np.ones(len(price_s)), np.exp(np.minimum(price_s / soft_s, 50))
        for _ in range(SWEEPS):
            demand = discount * ((1 / (appeal @ discount + local_appeal)) @ appeal)
            discount = np.minimum(discount * (places / demand) ** OVERSHOOT, free)
        price_s -= soft_s * np.log(discount)
    return np.maximum(price_s - 0.4 * soft_s, 0)


def auction(uav: Ints, saved_s: Floats, places: int, crowding_s: Floats, opening_s: Floats) -> Ints:
    """Each device's UAV, or LOCAL, for nearly the greatest total saving.

    Device i saves `saved_s[i, k]` at `uav[i, k]`. Each UAV has `places`, and each place there costs
    that UAV's `crowding_s` more than the one before. A UAV that does not fill at its `opening_s`
    price then offers what is left without it.
    """
    server, bid_s = np.full(len(uav), LOCAL), np.zeros(len(uav))
    price_s, reserved = opening_s.copy(), opening_s > 0
    best_s = saved_s.max(axis=1)
    waiting = np.flatnonzero(best_s > 0)
    raise_s = FIRST_RAISE * best_s[waiting].sum() / max(len(waiting), 1)
    while len(waiting):
        net_s, rows = saved_s[waiting] - price_s[uav[waiting]], np.arange(len(waiting))
        choice = net_s.argmax(axis=1)
        keen = net_s[rows, choice] > 0
        net_s[rows, choice] = 0  # what the next best is at least worth: computing locally
        bidders, choice = waiting[keen], choice[keen]
        server[bidders] = uav[bidders, choice]
        bid_s[bidders] = saved_s[bidders, choice] - net_s.max(axis=1)[keen] + raise_s

        asked = np.zeros(len(price_s) + 2, bool)  # LOCAL indexes from the end
        asked[server[bidders]] = True
        rivals = np.flatnonzero(asked[server])
        at, offered_s = server[rivals], bid_s[rivals]
        rank = rank_in_line(at, offered_s)
        won = (rank < places) & (offered_s >= rank * crowding_s[at])
        waiting = rivals[~won]
        server[waiting] = LOCAL

        # A newcomer pays for a free place, or outbids the lowest holder.
        load = np.bincount(at[won], minlength=len(price_s))
        np.copyto(
            price_s,
            np.where(load < places, load * crowding_s + opening_s * reserved, np.inf),
            where=asked[:-2],
        )
        last = won & (rank == load[at] - 1)
        price_s[at[last]] = np.minimum(price_s[at[last]], offered_s[last])
        raise_s *= RAISE_GROWTH
        if not len(waiting) and reserved.any():
            unsold = np.bincount(server[server != LOCAL], minlength=len(price_s)) < places
            price_s[unsold & reserved], reserved[:] = 0, False
            waiting = np.flatnonzero(server == LOCAL)
    return server
