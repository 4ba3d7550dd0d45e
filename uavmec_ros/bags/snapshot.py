"""A scenario as one JSON text that refers to no file, for the topic `scenario`.

Bags outlive releases: a change to this layout raises FORMAT, and keeps reading the earlier ones.
"""

import dataclasses
import json
import zlib
from typing import Any

import numpy as np
import shapely.errors
from shapely.geometry import mapping, shape

from uavmec_ros.bags.site import site_from_json, site_to_json
from uavmec_ros.model.devices import Devices
from uavmec_ros.model.errors import InputError
from uavmec_ros.model.faults import Fault
from uavmec_ros.model.fleet import BaseStation, Fleet
from uavmec_ros.model.radio import radio_from_mapping
from uavmec_ros.model.scenario import CrowdSettings, MissionSettings, Scenario
from uavmec_ros.model.settings import Settings
from uavmec_ros.model.site.airspace import Airspace
from uavmec_ros.model.site.geodesy import Origin
from uavmec_ros.model.trace import Trace

FORMAT = 2
"""Format 1 has no `site`, and reads as one that is flat and empty."""


def scenario_to_json(scenario: Scenario) -> str:
    devices, airspace = scenario.devices, scenario.airspace
    given = {field: values for field, values in devices.fields.items() if not np.isnan(values).all()}
    content = {
        "format": FORMAT,
        "objective": scenario.objective,
        "origin": scenario.origin,
        "area": mapping(airspace.area),
        "no_fly": [mapping(zone) for zone in airspace.no_fly],
        "site": site_to_json(airspace),
        "devices": {"ids": devices.ids, "xy": devices.xy, **given},
        "device_defaults": scenario.device_defaults,
        "fleet": scenario.fleet,
        "radio": {"model": scenario.radio.model, **_plain(scenario.radio)},
        "base_stations": scenario.base_stations,
        "mission": scenario.mission,
        "crowd": scenario.crowd,
        "trace": scenario.trace,
        "faults": scenario.faults,
        "planners": scenario.planners,
    }
    return json.dumps(content, default=_plain, separators=(",", ":"))


def scenario_from_json(text: str) -> Scenario:
    try:
        content = json.loads(text)
        if (version := content["format"]) > FORMAT:
            raise InputError(
                f"is format {version}, but this release reads up to {FORMAT}; upgrade uavmec_ros"
            )
        return _scenario(content)
    except InputError:
        raise
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        zlib.error,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(f"is not one that the recorder wrote ({error!r})") from None


def _scenario(content: dict[str, Any]) -> Scenario:
    return Scenario(
        objective=content["objective"],
        origin=content["origin"] and Origin.from_mapping(content["origin"]),
        airspace=Airspace(
            shape(content["area"]),
            tuple(map(shape, content["no_fly"])),
            **site_from_json(content.get("site", {})),
        ),
        devices=Devices.at(**content["devices"]),
        device_defaults=content["device_defaults"],
        fleet=Fleet.from_mapping(content["fleet"]),
        radio=radio_from_mapping(content["radio"]),
        base_stations=tuple(map(BaseStation.from_mapping, content["base_stations"])),
        mission=content["mission"] and MissionSettings.from_mapping(content["mission"]),
        crowd=CrowdSettings.from_mapping(content["crowd"]),
        trace=content["trace"] and _trace(**content["trace"]),
        faults=tuple(map(Fault.from_mapping, content["faults"])),
        planners=content["planners"],
    )


def _trace(ids: list[str], spread_m: float, **columns: list[Any]) -> Trace:
    return Trace(ids=tuple(ids), spread_m=spread_m, **{key: np.array(rows) for key, rows in columns.items()})


def _plain(value: Any) -> Any:
    if isinstance(value, Settings | Trace):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return {name: given for name, given in fields.items() if given is not None}
    return np.where(np.isnan(value), np.array(None), value).tolist()  # JSON has no NaN
