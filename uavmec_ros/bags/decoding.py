"""Pick out the swarm's topics in any namespace, and decode them by the bag's own definitions."""

import re
from functools import cache
from typing import Any, NamedTuple

from uavmec_ros.bags.storage import Channel, Stored, unpacked
from uavmec_ros.model.errors import InputError

TYPES = {
    "scenario": "std_msgs/msg/String",
    "devices/positions": "uavmec_ros/msg/DevicePositions",
    "devices/task_loads": "uavmec_ros/msg/TaskLoads",
    "plan": "uavmec_ros/msg/Plan",
    "associations": "uavmec_ros/msg/Associations",
    "mission": "uavmec_ros/msg/Mission",
    "flight_state": "uavmec_ros/msg/FlightState",
    "metrics": "uavmec_ros/msg/Metrics",
    "odom": "nav_msgs/msg/Odometry",
    "battery": "sensor_msgs/msg/BatteryState",
    "clock": "rosgraph_msgs/msg/Clock",
    "diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
}
"""The topics that are read, by the end of their names."""

_TOPIC = re.compile(
    rf"(?P<namespace>.*?)(/(?P<uav>uav_\d+)(?=/(odom|battery)$))?/(?P<kind>{'|'.join(TYPES)})"
)
_IDL_PART = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)


class Role(NamedTuple):
    """`kind` is a key of TYPES. `namespace` is None for a topic that every swarm shares."""

    kind: str
    namespace: str | None
    uav_id: str | None


@cache
def role_of(channel: Channel) -> Role | None:
    """None for a topic that is not read."""
    match = _TOPIC.fullmatch("/" + channel.topic.removeprefix("/"))
    if not match or TYPES[kind := match["kind"]] != channel.type:
        return None
    if kind in ("clock", "diagnostics"):
        return None if match["namespace"] else Role(kind, None, None)
    if kind in ("odom", "battery") and not match["uav"]:
        return None
    return Role(kind, match["namespace"].strip("/"), match["uav"])


def decode(stored: Stored) -> Any:
    """Raises InputError for a message that does not fit its definition."""
    store = _typestore(stored.channel.type, stored.channel.definition)
    if isinstance(store, str):
        raise InputError(store)
    try:
        return store.deserialize_cdr(unpacked(stored.data), stored.channel.type)
    except Exception:  # generated code, which fails in many ways on other bytes
        raise InputError(f"it is not a valid {stored.channel.type}") from None


@cache
def _typestore(name: str, definition: str) -> Any:
    """Or why there is none. Each type has its own, so that bags of different releases cannot clash."""
    from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore

    if not definition:
        store = get_typestore(Stores.ROS2_JAZZY)
        return store if name in store.types else f"the bag has no definition of {name}"
    store = get_typestore(Stores.EMPTY)
    try:
        for part in _IDL_PART.split(definition)[1:]:
            store.register(get_types_from_idl(re.sub(r"(?m)^#include.*", "", part)))
        if not _IDL_PART.search(definition):
            store.register(get_types_from_msg(definition, name))
    except TypesysError:
        return f"the bag's definition of {name} cannot be parsed"
    return store
