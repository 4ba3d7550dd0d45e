"""Declare a Settings class as ROS parameters, so that one set of checks serves files and `ros2 param`."""

import dataclasses
from collections.abc import Callable, Collection
from typing import Generic, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from uavmec_ros.model.errors import InputError, under
from uavmec_ros.model.settings import Settings

S = TypeVar("S", bound=Settings)


class Parameters(Generic[S]):
    """Declares the fields of `defaults`, and keeps their present, checked values in `values`.

    Typing is dynamic, so that `20` is taken where `20.0` is meant. `check` may refuse a change by
    raising InputError; `changed` hears of one that was made.
    """

    def __init__(
        self,
        node: Node,
        defaults: S,
        *,
        prefix: str = "",
        read_only: Collection[str] = (),
        check: Callable[[S], object] = lambda _: None,
        changed: Callable[[], object] = lambda: None,
    ) -> None:
        self._check, self._changed, self.values = check, changed, defaults
        self._fields = {prefix + field.name: field for field in dataclasses.fields(defaults)}
        declared = []
        for name, field in self._fields.items():
            about = ParameterDescriptor(
                description=field.metadata.get("doc", ""),
                dynamic_typing=True,
                read_only=field.name in read_only,
            )
            declared.append(node.declare_parameter(name, getattr(defaults, field.name), about))
        with under("parameter " + prefix.rstrip(".") if prefix else "parameters"):
            self.values = self._with(declared)
        node.add_on_set_parameters_callback(self._validate)
        node.add_post_set_parameters_callback(self._apply)

    def _with(self, parameters: list[Parameter]) -> S:
        ours = {self._fields[p.name].name: p.value for p in parameters if p.name in self._fields}
        values = dataclasses.replace(self.values, **ours)
        self._check(values)
        return values

    def _validate(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            self._with(parameters)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, parameters: list[Parameter]) -> None:
        before, self.values = self.values, self._with(parameters)
        if self.values != before:
            self._changed()
