"""A plan as files for other programs: a QGroundControl mission for each UAV, and GeoJSON of it all."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial.distance import pdist

from uavmec_ros.files.exports.geojson import plan_geojson
from uavmec_ros.files.exports.qgc import qgc_plan
from uavmec_ros.files.exports.qgc_fence import geofence
from uavmec_ros.files.exports.routes import Sortie, hovering_sorties, mission_sorties
from uavmec_ros.flight.endurance import Endurance
from uavmec_ros.model.errors import InputError, few
from uavmec_ros.model.fit import fitted_rows
from uavmec_ros.model.plan import Deployment, Plan
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.scoring import judge
from uavmec_ros.model.site.airspace import EDGE_M
from uavmec_ros.model.site.routing import Router

NO_TIMING = (
    "QGroundControl missions carry no timing, so separation between UAVs is NOT kept in transit; "
    "fly one at a time, or check the routes against each other yourself"
)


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
    fence = geofence(scenario.airspace, origin)
    files = {f"{each.uav}.plan": json.dumps(qgc_plan(each, origin, fence), indent=2) for each in sorties}
    files["plan.geojson"] = json.dumps(plan_geojson(scenario, plan, sorties, origin))
    warnings = [NO_TIMING, *_warnings(scenario, plan, sorties)] if sorties else ["the plan deploys no UAV"]
    return Export({name: f"{text}\n" for name, text in files.items()}, warnings)


def _warnings(scenario: Scenario, plan: Plan, sorties: Sequence[Sortie]) -> Iterator[str]:
    fleet, edge = scenario.fleet, scenario.airspace.free.boundary
    tracks = {each.uav: shapely.LineString([*each.track, each.track[-1]]) for each in sorties}
    margin_m = fleet.position_error_m
    if close := [uav for uav, track in tracks.items() if track.distance(edge) < margin_m - EDGE_M]:
        yield (
            f"within {margin_m:g} m of the fence, where straying sets off its failsafe: {few(close)}; "
            "use `uavmec plan --margins`, and keep the pads clear of it"
        )
    if isinstance(plan.solution, Deployment):
        if fleet.pads is None or len(fleet.pads) < fleet.size:
            yield "the pads are laid out on a grid, whatever is on the ground; list real ones in fleet.pads"
        return
    yield "the UAVs will drift from the mission's slots, so its schedule and deadlines are not kept either"
    if pdist([each.track[0] for each in sorties]).min(initial=np.inf) < fleet.clearance_m:
        yield f"some UAVs share a pad, or have pads less than {fleet.clearance_m:g} m apart"
    if scenario.mission_slots.duration_s > Endurance(scenario, Router(scenario.airspace)).left_s(np.ones(())):
        yield "the mission may take more than fleet.battery holds above its reserve"
