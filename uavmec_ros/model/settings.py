"""Frozen dataclasses that check their own fields, whether made in Python or read from a file."""

import dataclasses
import math
import numbers
import reprlib
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar

import numpy as np

from uavmec_ros.model.errors import InputError, suggest, under

T = TypeVar("T")
Check = Callable[[Any], T]
"""Takes a value as the user gave it; returns it in its proper type, or raises InputError."""


def setting(check: Check[Any], default: Any = dataclasses.MISSING, *, doc: str = "") -> Any:
    """Declare a field of a Settings class, such as a radio's constant or a planner's option.

    Args:
        check: Takes the value as the user gave it, and returns it in its proper type. It raises ValueError
            or TypeError for one that will not do. `float` is a simple one.
        default: The value if none is given. With None, None is accepted as "not given".
        doc: Describes the field where it becomes a ROS parameter.
    """
    return dataclasses.field(default=default, metadata={"check": check, "doc": doc})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings:
    """A block of named values: a frozen, keyword-only dataclass whose fields are declared with `setting`."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                with under(field.name):
                    object.__setattr__(self, field.name, _checked(field, value))

    @classmethod
    def from_mapping(cls, values: object) -> Self:
        """Build from keys and values. An unknown key is an error that suggests the nearest one."""
        if isinstance(values, cls):
            return values
        fields = dataclasses.fields(cls)
        given = known_keys(values, [field.name for field in fields])
        for field in fields:
            if field.default is field.default_factory is dataclasses.MISSING and field.name not in given:
                raise InputError("is required", (field.name,))
        return cls(**given)


def _checked(field: dataclasses.Field[Any], value: Any) -> Any:
    """The value as its field's check returns it. A field that was not declared with `setting` has none."""
    try:
        return field.metadata["check"](value) if "check" in field.metadata else value
    except InputError:
        raise
    except (ValueError, TypeError) as error:
        raise InputError(str(error)) from None


def known_keys(values: object, known: list[str]) -> dict[str, Any]:
    """`values` as a dict, provided that it is a mapping with only `known` keys."""
    if not isinstance(values, Mapping):
        raise expected("keys and values", values)
    for key in values:
        if key not in known:
            hint = suggest(key, known) if known else "none is expected here"
            raise InputError(f"unknown key; {hint}", (str(key),))
    return dict(values)


def expected(what: str, value: object) -> InputError:
    return InputError(f"expected {what}, got {'nothing' if value is None else reprlib.repr(value)}")


def number(low: float = -math.inf, high: float = math.inf) -> Check[float]:
    """A finite number from `low` to `high`."""

    def check(value: Any) -> float:
        if isinstance(value, np.generic):
            value = value.item()
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_number and -1e300 < value < 1e300):
            raise expected("a finite number", value)
        if not low <= float(value) <= high:
            limits = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise InputError(f"must be {limits}, got {float(value):g}")
        return float(value)

    return check


finite = number()
non_negative = number(0)
fraction = number(0, 1)


def positive(value: Any) -> float:
    result = finite(value)
    if result <= 0:
        raise InputError(f"must be above 0, got {result:g}")
    return result


def whole(low: int = 0, high: float = math.inf) -> Check[int]:
    """A whole number from `low` to `high`; `20.0` will do for `20`."""

    def check(value: Any) -> int:
        if not number(low, high)(value).is_integer():
            raise expected("a whole number", value)
        return int(value)

    return check


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise expected("true or false", value)
    return value


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise expected("text", value)
    return value


def name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise expected("a name", value)
    return str(value).strip()


def one_of(*choices: str) -> Check[str]:
    def check(value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise InputError(f"{reprlib.repr(value)} is unknown; {suggest(value, choices)}")
        return value

    return check


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def list_of(item: Check[T]) -> Check[tuple[T, ...]]:
    def check(values: Any) -> tuple[T, ...]:
        if not is_list(values):
            raise expected("a list", values)
        checked = []
        for index, value in enumerate(values):
            with under(index):
                checked.append(item(value))
        return tuple(checked)

    return check


def one_or_many(item: Check[T], depth: int = 0) -> Check[tuple[T, ...]]:
    """One item or a list of them. `depth` is 1 if an item is itself a list."""

    def check(value: Any) -> tuple[T, ...]:
        many = is_list(value) and (depth == 0 or (len(value) > 0 and is_list(value[0])))
        return list_of(item)(value) if many else (item(value),)

    return check


def interval(end: Check[float]) -> Check[tuple[float, float]]:
    """`[min, max]`, or one number for both."""

    def check(value: Any) -> tuple[float, float]:
        ends = one_or_many(end)(value)
        if len(ends) not in (1, 2) or ends[0] > ends[-1]:
            raise expected("a number or [min, max]", value)
        return ends[0], ends[-1]

    return check


MAX_DISTANCE_M = 1e6
"""No coordinate lies farther from the origin; a flat frame means nothing long before that."""


def point(axes: str) -> Check[tuple[float, ...]]:
    """Metres along each of `axes`: "xy" or "xyz"."""

    def check(value: Any) -> tuple[float, ...]:
        if not is_list(value) or len(value) != len(axes):
            raise expected(f"[{', '.join(axes)}]", value)
        return list_of(number(-MAX_DISTANCE_M, MAX_DISTANCE_M))(value)

    return check
