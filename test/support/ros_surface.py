"""The topics, services and parameters that running nodes offer, as one line for each."""

from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.node import NodeNameNonExistentError
from rclpy.parameter import parameter_value_to_python

UNRECORDED = ("scenario", "directory")
"""These parameters name files of the test's own."""


def graph_of(ros, node):
    """What discovery has found so far."""
    probe = ros.probe
    kinds = {
        "publishes": probe.get_publisher_names_and_types_by_node,
        "subscribes": probe.get_subscriber_names_and_types_by_node,
        "serves": probe.get_service_names_and_types_by_node,
    }
    try:
        found = {verb: listing(node, "/") for verb, listing in kinds.items()}
    except NodeNameNonExistentError:
        return set()
    return {
        f"{node} {verb} {name} {kind}"
        for verb, names in found.items()
        for name, (kind,) in names
        if not kind.startswith(("rcl_interfaces", "type_description_interfaces"))  # rclpy's own
    }


def parameters_of(ros, node):
    """With their values. The node must have been started with none but those in UNRECORDED."""
    names = ros.call(ListParameters, f"/{node}/list_parameters", ListParameters.Request()).result.names
    values = ros.call(GetParameters, f"/{node}/get_parameters", GetParameters.Request(names=names)).values
    return {
        f"{node} parameter {name}" + f" = {parameter_value_to_python(value)!r}" * (name not in UNRECORDED)
        for name, value in zip(names, values, strict=True)
    }
