"""A whole plan as GeoJSON (RFC 7946). Heights are properties: a third coordinate would be ellipsoidal."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from uavmec_ros.files.exports.routes import Sortie
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.plan import Deployment, Plan, Solution
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.model.site.shapes import polygons

DECIMALS = 8  # of a degree: a millimetre

Feature = tuple[str, BaseGeometry, dict[str, Any]]


def plan_geojson(scenario: Scenario, plan: Plan, sorties: Sequence[Sortie], origin: Origin) -> dict[str, Any]:
    """`scenario` has its devices in the plan's order. Each feature's `kind` says what it is."""

    def lon_lat(xy: Floats) -> Floats:
        return origin.to_lat_lon(xy)[:, ::-1].round(DECIMALS)

    features = [
        {
            "type": "Feature",
            "geometry": shapely.geometry.mapping(shapely.transform(shape, lon_lat)),
            "properties": {"kind": kind, **properties},
        }
        for kind, shape, properties in _features(scenario, plan, sorties)
    ]
    return {"type": "FeatureCollection", "features": features}


def _features(scenario: Scenario, plan: Plan, sorties: Sequence[Sortie]) -> Iterator[Feature]:
    solution = plan.solution
    about = {"objective": str(plan.objective), "planner": plan.planner, "summary": plan.summary}
    yield "area", _right_handed(scenario.airspace.area), about
    ground = scenario.airspace.ground
    for zone, heights_m in scenario.airspace.zones:
        limits = zip(("floor_m", "ceiling_m"), heights_m, strict=True)
        yield (
            "no_fly",
            _right_handed(zone),
            {key: height_m for key, height_m in limits if 0 < height_m < np.inf},
        )
    for station in scenario.base_stations:
        height_m = float(ground.height_m(np.array(station.position)))
        yield "base_station", shapely.Point(station.position[:2]), {"id": station.id, "height_m": height_m}
    for index, sortie in enumerate(sorties):
        yield "pad", shapely.Point(sortie.track[0]), {"id": sortie.uav}
        if isinstance(solution, Deployment):
            site = solution.positions[index]
            yield "uav", shapely.Point(site[:2]), {"id": sortie.uav, "height_m": float(ground.height_m(site))}
            if len(sortie.track) > 1:
                yield "route", shapely.LineString(sortie.track), {"id": sortie.uav}
        else:
            path = solution.paths[index]
            slots = {"slot_s": scenario.mission_slots.slot_s, "heights_m": ground.height_m(path).tolist()}
            yield "path", shapely.LineString(path[:, :2]), {"id": sortie.uav, **slots}
    rows = zip(solution.device_ids, scenario.devices.xy, solution.served, _servers(solution), strict=True)
    for device, position, served, servers in rows:
        service = {"served": bool(served), **servers, "reason": plan.unserved.get(device)}
        yield "device", shapely.Point(position), {"id": device, **service}


def _servers(solution: Solution) -> list[dict[str, Any]]:
    if isinstance(solution, Deployment):
        return [{"home": home, "server": server} for home, server in solution.assignments().values()]
    names = np.array([*solution.uav_ids, "local"])
    computes = np.vstack([solution.uav_cpu_hz.any(axis=2), solution.cpu_hz.any(axis=1)]) & solution.served
    return [{"servers": names[used].tolist()} for used in computes.T]


def _right_handed(shape: BaseGeometry) -> BaseGeometry:
    parts = [orient(part) for part in polygons(shape)]
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
