"""The tests and the wording that claims share."""

from collections.abc import Iterable, Mapping

import numpy as np

from uavmec_ros.model.arrays import Floats


def rises(curve: Floats) -> bool:
    """It ends over 1% higher than it starts, and no step falls by more than a tenth of that rise."""
    rise = curve[-1] - curve[0]
    return bool(rise > abs(curve[0]) / 100 and np.diff(curve).min() >= -rise / 10)


def falls(curve: Floats) -> bool:
    return rises(-curve)


def listed(values: Iterable[float], style: str = ".3g") -> str:
    return ", ".join(format(value, style) for value in values)


def named(values: Mapping[str, float], style: str = ".3g") -> str:
    return ", ".join(f"{name} {value:{style}}" for name, value in values.items())
