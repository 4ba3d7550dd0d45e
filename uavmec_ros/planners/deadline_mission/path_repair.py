"""From where UAVs would like to be to paths that are fit to fly."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from uavmec_ros.model.arrays import Floats, at_height
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.deadline_mission.flight import Flight, flyable, keeps_apart
from uavmec_ros.planners.deadline_mission.lanes import Lane

WAITS = (0, 1, 2, 4, 8)
"""The slots for which a UAV may hold to let another pass."""


@dataclass(frozen=True, eq=False)
class Stop:
    """A place to fly to at full speed, and the slot until which to stay."""

    xy: Floats
    until: int = 0


def fly(scenario: Scenario, lanes: Sequence[Lane], stops: Sequence[Sequence[Stop]]) -> Flight:
    """Flyable paths through each lane's `stops`, whatever they are.

    Each UAV gives way to those before it. It waits, stops short or skips a stop, where it must in order
    to keep the separation or to be home in time.
    """
    paths = np.array([lane.parked for lane in lanes])
    for row, (lane, own) in enumerate(zip(lanes, stops, strict=True)):
        others, flown = np.delete(paths, row, axis=0), lane.launch
        for stop in own:
            for onward, whole in _ways(lane, flown, stop):
                if (
                    keeps_apart(scenario, whole, others)
                    and scenario.airspace.covers(whole[:-1], whole[1:]).all()
                ):
                    flown, paths[row] = onward, whole
                    break
    return Flight(np.array([lane.uav for lane in lanes], np.intp), paths)


def toward(scenario: Scenario, flight: Flight, paths: Floats) -> Flight:
    """The flyable `flight`, moved to `paths` or as much of the way as stays flyable."""
    for share in (1, 0.99, 0.9, 0.5, 0.25):
        moved = Flight(flight.uavs, flight.paths + share * (paths - flight.paths))
        if flyable(scenario, moved):
            return moved
    return flight


def _ways(lane: Lane, flown: Floats, stop: Stop) -> Iterator[tuple[Floats, Floats]]:
    """Ways to add `stop` to the points `flown`, best first; each with the whole path that then goes home."""
    here, slots, landing = flown[-1], len(lane.parked), lane.launch[-2::-1]
    route = np.vstack([here, lane.leg(here, lane.nearest(stop.xy[None])[0])])
    short_by = np.unique(np.linspace(0, 1, 16) ** 2 * (len(route) - 1) // 1).astype(int)
    for spot in route[::-1][short_by]:
        out, back = lane.leg(here, spot), lane.leg(spot, lane.berth)
        for wait, longer in itertools.product(WAITS, (0, 2, 8, -2, -8, -slots)):
            arrived = np.vstack([flown, _hold(here, wait), out])
            spare = slots - len(arrived) - len(back) - len(landing)
            if spare < 0:
                break
            wanted = np.clip(stop.until - len(arrived), 0, spare)
            stay = int(np.clip(wanted + longer, 0, spare))
            whole = np.vstack([arrived, _hold(spot, stay), back, _hold(lane.berth, spare - stay), landing])
            yield whole[: len(arrived) + min(stay, wanted)], at_height(whole, lane.height_m)


def _hold(xy: Floats, slots: int) -> Floats:
    return np.tile(xy, (slots, 1))
