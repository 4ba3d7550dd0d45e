"""Scripted bags, written with no ROS: by our writer, or by rosbags as `ros2 bag record` lays them out."""

from functools import cache
from pathlib import Path

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from uavmec_ros.bags.decoding import TYPES
from uavmec_ros.bags.snapshot import scenario_to_json
from uavmec_ros.bags.writing import BagWriter, Offer, typestore_with

MSG = Path(__file__).parents[2] / "msg"
WALL_S = 1.8e9


@cache
def typestore():
    return typestore_with(MSG)


def _build(description, value):
    """The value of a field from plain dicts and lists; None is its zero."""
    node, about = description
    if node == Nodetype.NAME:
        fields = typestore().fielddefs[about][1]
        return typestore().types[about](**{name: _build(d, (value or {}).get(name)) for name, d in fields})
    if node == Nodetype.BASE:
        return value or ("" if about[0] == "string" else 0)
    item, length = about
    value = [0] * length if value is None else value
    if item[0] == Nodetype.BASE and item[1][0] != "string":
        return np.array(value, item[1][0])
    return [_build(item, each) for each in value]


def stamp(time_s):
    return {"sec": int(time_s), "nanosec": round(time_s % 1 * 1e9)}


def points(rows):
    return [dict(zip("xyz", row, strict=True)) for row in rows]


class Script:
    """Messages in the order in which a recorder would get them."""

    def __init__(self, scenario=None, namespace=""):
        self.rows, self.namespace = [], namespace
        if scenario is not None:
            self.say(1, "scenario", data=scenario_to_json(scenario))

    def say(self, time_s, topic, **fields):
        kind = TYPES.get(topic) or TYPES[topic.rpartition("/")[2]]
        message = _build((Nodetype.NAME, kind), {"header": {"stamp": stamp(time_s)}, **fields})
        name = f"/{topic}" if topic in ("clock", "diagnostics") else f"{self.namespace}/{topic}"
        self.rows.append((time_s, name, kind, bytes(typestore().serialize_cdr(message, kind))))

    def locate(self, time_s, places, departed=()):
        x, y = np.reshape(list(places.values()), (-1, 2)).T
        self.say(time_s, "devices/positions", ids=list(places), x=x, y=y, departed=departed)

    def associate(self, time_s, servers):
        self.say(time_s, "associations", **_associations(servers))

    def plan(self, time_s, planner, sites, servers, objective="most_served"):
        about = {"objective": objective, "planner": planner, "plan_number": 1, "score": len(servers)}
        where = {"uav_ids": list(sites), "positions": points(sites.values())}
        self.say(time_s, "plan", **about, **where, associations=_associations(servers))

    def odometry(self, time_s, uav_id, position):
        self.say(time_s, f"{uav_id}/odom", pose={"pose": {"position": points([position])[0]}})

    def write(self, folder):
        """As our recorder does."""
        bag, channels = BagWriter(folder, typestore()), {}
        for time_s, topic, kind, data in self.rows:
            if topic not in channels:
                channels[topic] = bag.add_topic(topic, kind, Offer(10, latched=False))
            bag.write(channels[topic], round(time_s * 1e9), data)
            if topic == "/clock":
                bag.flush()
        bag.close()
        return folder

    def write_as_rosbag2(self, folder, storage="MCAP", compression="NONE", later_s=0.0):
        """With our `.msg` files embedded as they are, comments and all."""
        writer, connections = Writer(folder, version=9, storage_plugin=StoragePlugin[storage]), {}
        writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
        with writer:
            for time_s, topic, kind, data in self.rows:
                if topic not in connections:
                    definition = {"msgdef": _verbatim(kind), "rihs01": typestore().hash_rihs01(kind)}
                    connections[topic] = writer.add_connection(topic, kind, **definition)
                writer.write(connections[topic], round((time_s + later_s) * 1e9), data)
        return folder


def _associations(servers):
    return {"device_ids": list(servers), "homes": list(servers.values()), "servers": list(servers.values())}


def _verbatim(kind):
    rule = "=" * 80 + "\nMSG: "
    generated = kind.replace("/msg/", "/") + "\n" + typestore().generate_msgdef(kind, ros_version=2)[0]
    texts = []
    for name, _, text in (part.partition("\n") for part in generated.split(rule)):
        package, _, stem = name.partition("/")
        texts.append(f"{name}\n" + ((MSG / f"{stem}.msg").read_text() if package == "uavmec_ros" else text))
    return rule.join(texts).partition("\n")[2]
