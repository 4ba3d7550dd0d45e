"""The uplink from a ground device to an antenna: a file for each model."""

from collections.abc import Mapping
from typing import Any

from uavmec_ros.model.errors import under
from uavmec_ros.model.radio.air_to_ground import AirToGround
from uavmec_ros.model.radio.base import Radio
from uavmec_ros.model.radio.line_of_sight import LineOfSight
from uavmec_ros.model.radio.log_distance import LogDistance
from uavmec_ros.model.registry import Registry
from uavmec_ros.model.settings import expected

__all__ = ["RADIOS", "AirToGround", "LineOfSight", "LogDistance", "Radio", "radio_from_mapping"]


def _model_name(kind: Any) -> str:
    if not (isinstance(kind, type) and issubclass(kind, Radio) and "model" in vars(kind)):
        raise TypeError(f"{kind!r} is not a subclass of Radio that names its `model`")
    return kind.model


RADIOS: Registry[type[Radio]] = Registry(
    "uavmec_ros.radios", _model_name, lambda: [LogDistance, AirToGround, LineOfSight]
)


def radio_from_mapping(values: object) -> Radio:
    """The radio that the key `model` names."""
    if not isinstance(values, Mapping):
        raise expected("keys and values", values)
    rest = dict(values)
    with under("model"):
        if "model" not in rest:
            raise expected(" or ".join(RADIOS.names()), None)
        kind = RADIOS.find(rest.pop("model"))
    return kind.from_mapping(rest)
