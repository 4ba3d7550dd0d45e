"""What a seed draws: a field, a fleet, its links, and all that befalls them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from uavmec_ros import Airspace, Battery, Fleet, LogDistance, Objective, Origin, Scenario
from uavmec_ros.bench.town import hills
from uavmec_ros.bench.transitions import random_sites
from uavmec_ros.flight.open_ground import OpenGround
from uavmec_ros.flight.pads import lay_out_pads, least_pad_gap_m
from uavmec_ros.flight.transit import flight_corridor, shrunk
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.site.buildings import Buildings
from uavmec_ros.model.site.ground import FLAT

KINDS = {
    "plan": 5,
    "operator": 3,
    "radio_cut": 6,
    "agent_killed": 2,
    "bridge_killed": 2,
    "supervisor_killed": 2,
    "relaunch": 1,
    "ctrl_c": 1,
    "battery_drop": 3,
    "clock_step": 2,
    "pilot": 1,
    "reclaim_all": 1,
}
"""Each kind of event, with its weight in the draw."""
EVERY_UAV = -1


class Event(NamedTuple):
    """`uav` may be EVERY_UAV. `dice` is a number from 0 to 1, for whatever else the kind needs."""

    at_s: float
    kind: str
    uav: int
    duration_s: float
    dice: float


class LinkQuality(NamedTuple):
    most_delay_s: float
    loss: float


@dataclass(frozen=True)
class Script:
    """Attributes:
    on_board: Whether each UAV has its own bridge. If not, the radio is between the bridge and PX4.
    clocks_s: What the system clock of the ground, and then of each UAV, reads at the start.
    plans: The sites for each `plan` event, shape (UAVs, 3), NaN for a UAV that is not needed.
    return_s: When the operator calls `return_all`. Events go on after that.
    """

    scenario: Scenario
    on_board: bool
    radios: list[LinkQuality]
    clocks_s: Floats
    plans: list[Floats]
    events: list[Event]
    return_s: float


def draw(seed: int, town: bool = False) -> Script:
    """In a `town`, the field has buildings and a zone with heights; and in every other run, hills."""
    rng = np.random.default_rng(seed)
    scenario = _scenario(rng, town)
    fleet = scenario.fleet
    on_board = bool(rng.random() < 0.5)
    return_s = rng.uniform(30, 110) if rng.random() < 0.85 else rng.uniform(110, 300)
    events = [Event(0.0, "plan", EVERY_UAV, 0.0, 0.0)]
    for _ in range(rng.integers(2, 7)):
        at_s = rng.uniform(2, return_s + 40)
        for _ in range(rng.integers(1, 4)):  # they come in bursts
            events.append(_event(rng, at_s + rng.uniform(0, 5), fleet))
    inner = shrunk(scenario.airspace, fleet.position_error_m)
    plans = [random_sites(rng, fleet, inner, 0.85) for event in events if event.kind == "plan"]
    # Setpoints that cross the radio must be on time, or no vehicle keeps within its position error.
    most_delay_s, most_loss = (1.5, 0.3) if on_board else (0.25, 0.1)
    radios = [LinkQuality(most_delay_s * rng.random() ** 2, most_loss * rng.random()) for _ in fleet.ids]
    clocks_s = 1.8e9 + rng.uniform(-1, 1, fleet.size + 1) * rng.choice([0.0, 5.0, 3600.0])
    return Script(scenario, on_board, radios, clocks_s, plans, sorted(events), return_s)


def _event(rng: np.random.Generator, at_s: float, fleet: Fleet) -> Event:
    weights = np.array(list(KINDS.values()))
    kind = str(rng.choice(list(KINDS), p=weights / weights.sum()))
    shared = kind in ("radio_cut", "agent_killed", "clock_step") and rng.random() < 0.3
    uav = EVERY_UAV if shared else int(rng.integers(fleet.size))
    duration_s = float(np.exp(rng.uniform(np.log(0.5), np.log(40))))
    if kind == "radio_cut" and not shared and rng.random() < 0.3:
        duration_s = np.inf
    return Event(at_s, kind, uav, duration_s, rng.random())


def _scenario(rng: np.random.Generator, town: bool) -> Scenario:
    """A small field, so that UAVs meet often; and mostly small batteries, so that they run low."""
    side_m = rng.uniform(130, 240)
    area = shapely.box(0, 0, side_m, side_m)
    zones = [
        shapely.MultiPoint(rng.uniform(0, side_m, 2) + rng.normal(0, side_m / 14, (5, 2))).convex_hull
        for _ in range(rng.integers(3))
    ]
    band = [(12, 12), (20, 20), (15, 35)][rng.integers(3)]
    keys = {
        "size": int(rng.integers(2, 7)),
        "cpu_hz": 1,
        "altitude_m": band,
        "ceiling_m": band[1] if rng.random() < 0.25 else None,
        "min_separation_m": rng.choice([5, 10]),
        "position_error_m": rng.choice([3, 4]),
        "max_speed_mps": rng.choice([5, 8]),
        "max_accel_mps2": rng.choice([2, 3]),
        "battery": Battery(capacity_wh=rng.uniform(13, 22) if rng.random() < 0.7 else 80, charge_w=0),
    }
    if town:
        keys["obstacle_clearance_m"] = 5
    fleet = Fleet.from_mapping(keys)
    spacing_m = rng.uniform(least_pad_gap_m(fleet) + 0.5, 1.5 * fleet.clearance_m)
    columns = rng.choice([2, 3, 6])
    grid = np.column_stack(np.divmod(np.arange(fleet.size), columns)) * spacing_m
    pads = grid + rng.uniform(0, np.maximum(side_m - grid.max(axis=0), 1))
    try:
        scenario = Scenario(
            objective=Objective.LOWEST_LATENCY,
            fleet=Fleet.from_mapping(keys | {"pads": pads.tolist()}),
            radio=LogDistance(bandwidth_hz=1, noise_dbm=0, gain_at_1m_db=0, exponent=2),
            airspace=_town(rng, Airspace(area, zones), fleet, pads) if town else Airspace(area, zones),
            origin=Origin(lat=47.4, lon=8.5),
        )
        corridor = flight_corridor(scenario)
        if (
            OpenGround(corridor).holds(lay_out_pads(scenario)).all()
            and len(shapely.get_parts(corridor.outline.free)) == 1
        ):
            return scenario
    except InputError:
        pass
    return _scenario(rng, town)  # a zone covered a pad, or cut the field in two


def _town(rng: np.random.Generator, field: Airspace, fleet: Fleet, pads: Floats) -> Airspace:
    """Houses to pass over and towers to pass round, clear of the pads; and a zone to pass over or under."""
    side_m = field.area.bounds[2]
    ground = hills(rng, side_m, side_m / 20) if rng.random() < 0.5 else FLAT
    corners = rng.uniform(0, side_m, (14, 2))
    boxes = shapely.box(*corners.T, *(corners + rng.uniform(8, 35, corners.shape)).T)
    room_m = fleet.obstacle_clearance_m + fleet.position_error_m + 4
    *footprints, zone = boxes[shapely.distance(boxes, shapely.multipoints(pads)) > room_m]
    heights_m = rng.uniform(4, 1.2 * fleet.top_m, len(footprints))
    buildings = Buildings.on(ground, np.array(footprints), heights_m, np.zeros(len(footprints)))
    level_m = rng.uniform(10, fleet.top_m)
    zone_heights_m = (0.0, level_m) if rng.random() < 0.5 else (level_m, np.inf)
    return Airspace(field.area, [zone, *field.no_fly], [zone_heights_m], ground, buildings)
