"""A plan as files for other programs: a QGroundControl mission for each UAV, and GeoJSON of it all."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from uavmec_ros.files.exports.fence import MAX_ITEMS, Fence, exact_fence
from uavmec_ros.files.exports.fence_fitting import fit_fences
from uavmec_ros.files.exports.geojson import plan_geojson
from uavmec_ros.files.exports.qgc import qgc_plan
from uavmec_ros.files.exports.qgc_fence import bow_m, geofence
from uavmec_ros.files.exports.routes import Sortie, fenced_airspace, hovering_sorties, mission_sorties
from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.model.errors import InputError, few
from uavmec_ros.model.fit import fitted_rows
from uavmec_ros.model.plan import Deployment, Plan
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring import judge
from uavmec_ros.model.site.airspace import EDGE_M, Airspace
from uavmec_ros.model.site.geodesy import Origin

NO_TIMING = (
    "QGroundControl missions carry no timing, so separation between UAVs is NOT kept in transit; "
    "fly one at a time, or check the routes against each other yourself"
)
NOTABLE_BOW_M = 0.5
"""A side of the fence that PX4 bends by less than this is as straight as a GNSS position can tell."""


@dataclass(frozen=True)
class Export:
    """The text of each file, by name, and what a pilot must know before flying them."""

    files: dict[str, str]
    warnings: list[str]


def fitted_scenario(scenario: Scenario, plan: Plan) -> Scenario:
    """With its devices in the plan's order. Raises InputError if the plan does not fit or breaks a rule."""
    scenario = scenario.with_devices(scenario.devices.subset(fitted_rows(scenario, plan)))
    if violations := judge(scenario, plan.solution).violations:
        raise InputError(f"it breaks the rules: {few(violations)}")
    return scenario


def export_plan(scenario: Scenario, plan: Plan, loiter_s: float | None = None) -> Export:
    """For a `fitted_scenario`. An InputError names the scenario's key that stands in the way."""
    if (origin := scenario.origin) is None:
        cause = "is required to export: add `origin: {lat: ..., lon: ...}`, the place where x and y are 0"
        raise InputError(cause, ("origin",))
    if isinstance(plan.solution, Deployment):
        sorties = list(hovering_sorties(scenario, plan.solution, loiter_s))
    else:
        sorties = list(mission_sorties(scenario, plan.solution))
    routes = {each.uav: each.route for each in sorties}
    fences = fit_fences(fenced_airspace(scenario), routes, scenario.fleet.position_error_m) if routes else {}
    files = {}
    for sortie in sorties:
        fence = geofence(fences[sortie.uav], origin)
        files[f"{sortie.uav}.plan"] = json.dumps(qgc_plan(sortie, origin, fence), indent=2)
    files["plan.geojson"] = json.dumps(plan_geojson(scenario, plan, sorties, origin))
    warnings = ["the plan deploys no UAV"]
    if sorties:
        of_fences = _fence_warnings(fenced_airspace(scenario), set(fences.values()), origin)
        warnings = [NO_TIMING, *of_fences, *_flight_warnings(scenario, plan, sorties, fences)]
    return Export({name: f"{text}\n" for name, text in files.items()}, warnings)


def _fence_warnings(airspace: Airspace, fences: set[Fence], origin: Origin) -> Iterator[str]:
    """How the fences differ from the airspace."""
    corners = exact_fence(airspace).items
    shares = [fence.allowed.area / airspace.free.area for fence in fences]
    first = next(iter(fences))
    if len(fences) > 1:
        yield (
            f"the airspace has {corners} corners, and PX4 stores {MAX_ITEMS} fence items, so each UAV has a "
            f"simplified fence of its own; they allow {_percent(min(shares))} to {_percent(max(shares))} of "
            "the airspace"
        )
    elif first.items < corners:
        yield (
            f"the fence is simplified, as PX4 stores {MAX_ITEMS} items: the airspace's {corners} corners "
            f"became {first.items} items, with circles for {first.circles} of its outlines; "
            f"it allows {_percent(shares[0])} of the airspace"
        )
    if (off_m := max(bow_m(fence, origin) for fence in fences)) > NOTABLE_BOW_M:
        yield (
            f"PX4 draws the fence's sides straight in degrees, which moves the longest by {off_m:.1f} m, "
            "perhaps out of the airspace; leave that much room, or use a smaller area"
        )


def _percent(share: float) -> str:
    """Rounded down, so that 100% is all."""
    return f"{math.floor(share * 1000 + 1e-6) / 10:g}%"


def _flight_warnings(
    scenario: Scenario, plan: Plan, sorties: Sequence[Sortie], fences: Mapping[str, Fence]
) -> Iterator[str]:
    fleet = scenario.fleet
    margin_m = fleet.position_error_m
    room_m = {each.uav: each.route.distance(fences[each.uav].allowed.boundary) for each in sorties}
    if close := [uav for uav in room_m if room_m[uav] < margin_m - EDGE_M]:
        yield (
            f"within {margin_m:g} m of the fence, where straying sets off its failsafe: {few(close)}; "
            "use `uavmec plan --margins`, and keep the pads clear of it"
        )
    airspace = scenario.airspace
    if airspace.buildings is not None or len(airspace.layers):
        yield (
            "a fence has no heights, so it holds no building, nor a zone that can be passed over or under; "
            "set no failsafe to return or to land where it is"
        )
    if not airspace.ground.flat:
        yield "altitudes count from each UAV's own pad; start it there, or it will not follow the ground"
    if isinstance(plan.solution, Deployment):
        if fleet.pads is None or len(fleet.pads) < fleet.size:
            yield "the pads are laid out on a grid, whatever else is there; list real ones in fleet.pads"
        return
    yield "the UAVs will drift from the mission's slots, so its schedule and deadlines are not kept either"
    if pdist([each.track[0] for each in sorties]).min(initial=np.inf) < fleet.clearance_m:
        yield f"some UAVs share a pad, or have pads less than {fleet.clearance_m:g} m apart"
    if scenario.mission_slots.duration_s > Endurance(scenario).left_s(np.ones(())):
        yield "the mission may take more than fleet.battery holds above its reserve"
