"""From where UAVs would like to be to paths that are fit to fly."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.deadline_mission.flight import Flight, keeps_apart, keeps_to_the_site
from uavmec_ros.planners.deadline_mission.uav_router import UavRouter

WAITS = (0, 1, 2, 4, 8)
"""The slots for which a UAV may hold to let another pass."""

LONGER_STAYS = (0, 2, 8, -2, -8)
"""The slots by which it may change its stay at a stop, so that its way home is clear."""

SHORT_STOPS = 16
"""The places on the way at which it may stop short."""


@dataclass(frozen=True, eq=False)
class Stop:
    """A place to fly to at full speed, and the slot until which to stay."""

    xy: Floats
    until: int = 0


def fly(scenario: Scenario, routers: list[UavRouter], stops: list[list[Stop]]) -> Flight:
    """Flyable paths through each router's `stops`, whatever they are.

    Each UAV gives way to those before it. It waits, stops short or skips a stop, where it must in order
    to keep the separation or to be home in time.
    """
    paths = np.array([router.parked for router in routers])
    for row, (router, own) in enumerate(zip(routers, stops, strict=True)):
        others = np.delete(paths, row, axis=0)
        flown = router.launch
        for stop in own:
            for onward, whole in _ways(router, flown, stop):
                apart = keeps_apart(scenario, whole, others)
                if apart and keeps_to_the_site(scenario, router.uav, whole):
                    flown = onward
                    paths[row] = whole
                    break
    return Flight(scenario, np.array([router.uav for router in routers], np.intp), paths)


def _ways(router: UavRouter, flown: Floats, stop: Stop) -> Iterator[tuple[Floats, Floats]]:
    """Ways to add `stop` to the points `flown`, best first; each with the whole path that then goes home."""
    here = flown[-1]
    slots = len(router.parked)
    landing = router.launch[-2::-1]
    route = np.vstack([here, router.leg(here, router.nearest(stop.xy[None])[0])])
    short_by = np.unique(np.linspace(0, 1, SHORT_STOPS) ** 2 * (len(route) - 1) // 1).astype(int)
    for spot in route[::-1][short_by]:
        out = router.leg(here, spot)
        back = router.leg(spot, router.holding_point)
        for wait, longer in itertools.product(WAITS, (*LONGER_STAYS, -slots)):
            arrived = np.vstack([flown, _hold(here, wait), out])
            spare = slots - len(arrived) - len(back) - len(landing)
            if spare < 0:
                break
            wanted = np.clip(stop.until - len(arrived), 0, spare)
            stay = int(np.clip(wanted + longer, 0, spare))
            whole = np.vstack(
                [arrived, _hold(spot, stay), back, _hold(router.holding_point, spare - stay), landing]
            )
            yield (
                whole[: len(arrived) + min(stay, wanted)],
                router.scenario.airspace.ground.above(whole, router.height_m),
            )


def _hold(xy: Floats, slots: int) -> Floats:
    return np.tile(xy, (slots, 1))
