"""Turn a description of the nodes into a `ros2 launch` description."""

import dataclasses
import os
from functools import partial
from pathlib import Path
from typing import Any

from ament_index_python import PackageNotFoundError, get_package_prefix, get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from uavmec_ros.files.notes import notes_shown
from uavmec_ros.model.errors import InputError, UavMecError
from uavmec_ros.nodes.launch.description import Description, Launch
from uavmec_ros.nodes.launch.restarts import WIND_DOWN_S, Restarts


def launch_description(kind: type[Description], **defaults: str) -> LaunchDescription:
    """Each field of `kind` becomes a launch argument."""
    fields = dataclasses.fields(kind)

    def start_nodes(context: LaunchContext) -> list[Node]:
        values = {field.name: _parsed(field, context.launch_configurations[field.name]) for field in fields}
        launch = kind(**values | {"scenario": _found(values["scenario"])})
        with notes_shown():
            nodes = launch.nodes(launch.check().objective)
        viewers = []
        if isinstance(launch, Launch) and launch.rviz:
            viewers = [_rviz(launch.namespace, bool(nodes["trajectory"]["use_sim_time"]))]
        restarts = Restarts()
        return viewers + [
            Node(
                package="uavmec_ros",
                executable=name,
                name=launch.node_name(name),
                namespace=launch.namespace or None,
                parameters=[{key: _literal(value) for key, value in parameters.items()}],
                output="screen",
                additional_env={"OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "1")},
                respawn=True,
                respawn_delay=0.5,
                sigterm_timeout=str(WIND_DOWN_S + 2),
                on_exit=partial(_on_exit, restarts, name),
            )
            for name, parameters in nodes.items()
        ]

    arguments = [
        DeclareLaunchArgument(
            field.name,
            default_value=defaults.get(
                field.name, None if field.default is dataclasses.MISSING else str(field.default)
            ),
            description=field.metadata["doc"],
        )
        for field in fields
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start_nodes)])


def _on_exit(restarts: Restarts, name: str, event: Any, context: LaunchContext) -> None:
    """An exception is the one way to have `ros2 launch` end with a failure."""
    if restarts.failed_to_start(name, event.returncode) and not context.is_shutdown:
        raise UavMecError(f"the {name} node could not start, and ended with code {event.returncode}")


def _found(scenario: str) -> str:
    """A relative path that leads nowhere from here may name an example, as it would in a checkout."""
    example = Path(get_package_share_directory("uavmec_ros"), scenario)
    return str(example) if not Path(scenario).exists() and example.is_file() else scenario


def _rviz(namespace: str, use_sim_time: bool) -> Node:
    """Its topic is relative, so the namespace applies. Closing its window leaves the swarm flying."""
    try:
        get_package_prefix("rviz2")
    except PackageNotFoundError:
        cause = "needs rviz2, which is not installed: sudo apt install ros-$ROS_DISTRO-rviz2"
        raise InputError(cause, ("rviz",)) from None
    config = Path(get_package_share_directory("uavmec_ros"), "config", "swarm.rviz")
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace or None,
        arguments=["-d", str(config)],
        parameters=[{"use_sim_time": use_sim_time}],
    )


def _parsed(field: dataclasses.Field[Any], text: str) -> Any:
    """Launch arguments are text; what does not parse is left for the field's own check to refuse."""
    if field.type is str:
        return text
    if field.type is bool:
        return {"true": True, "false": False}.get(text.lower(), text)
    try:
        return float(text)
    except ValueError:
        return text


def _literal(value: object) -> object:
    """Keep launch from reading a path or a name as YAML."""
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value
