"""A sortie as a QGroundControl .plan file, for a PX4 multicopter."""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any

from uavmec_ros.files.exports.routes import Sortie
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.site.geodesy import Origin

MAV_AUTOPILOT_PX4, MAV_TYPE_QUADROTOR = 12, 2
MAV_FRAME_MISSION, MAV_FRAME_GLOBAL_RELATIVE_ALT = 2, 3
ABOVE_HOME = 1  # QGroundControl's altitude mode
GROUND_SPEED, SAME_THROTTLE = 1, -1


class MavCommand(IntEnum):
    """MAVLink's MAV_CMD."""

    WAYPOINT = 16
    LOITER_TIME = 19
    LAND = 21
    TAKEOFF = 22
    CHANGE_SPEED = 178


def qgc_plan(sortie: Sortie, origin: Origin, fence: dict[str, Any]) -> dict[str, Any]:
    start = sortie.waypoints[0]
    items = [
        {"type": "SimpleItem", "doJumpId": number, "autoContinue": True, **item}
        for number, item in enumerate(_items(sortie, origin), start=1)
    ]
    return {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "QGroundControl",
        "mission": {
            "version": 2,
            "firmwareType": MAV_AUTOPILOT_PX4,
            "vehicleType": MAV_TYPE_QUADROTOR,
            "globalPlanAltitudeMode": ABOVE_HOME,
            "cruiseSpeed": start.speed_mps,
            "hoverSpeed": start.speed_mps,
            "plannedHomePosition": [*origin.to_lat_lon(start.position).tolist(), 0],
            "items": items,
        },
        "geoFence": fence,
        "rallyPoints": {"version": 2, "points": []},
    }


def _items(sortie: Sortie, origin: Origin) -> Iterator[dict[str, Any]]:
    """It ends by landing, since a return to launch would fly straight over the no-fly zones."""

    def at(command: MavCommand, position: Floats, height_m: float, hold_s: float = 0) -> dict[str, Any]:
        lat, lon = origin.to_lat_lon(position).tolist()
        return {
            "command": command,
            "frame": MAV_FRAME_GLOBAL_RELATIVE_ALT,
            "params": [hold_s, 0, 0, None, lat, lon, height_m],  # a null yaw leaves it to the autopilot
            "Altitude": height_m,
            "AltitudeMode": ABOVE_HOME,
            "AMSLAltAboveTerrain": None,
        }

    start, speed_mps = sortie.waypoints[0], None
    yield at(MavCommand.TAKEOFF, start.position, float(start.position[2] - sortie.pad_z))
    for waypoint in sortie.waypoints[0 if start.hold_s else 1 :]:
        if speed_mps != (speed_mps := round(waypoint.speed_mps, 2)):
            params = [GROUND_SPEED, speed_mps, SAME_THROTTLE, 0, 0, 0, 0]
            yield {"command": MavCommand.CHANGE_SPEED, "frame": MAV_FRAME_MISSION, "params": params}
        command = MavCommand.LOITER_TIME if waypoint.hold_s else MavCommand.WAYPOINT
        yield at(command, waypoint.position, float(waypoint.position[2] - sortie.pad_z), waypoint.hold_s)
    yield at(MavCommand.LAND, start.position, 0)
