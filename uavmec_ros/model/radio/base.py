"""What a radio model is: a gain between two positions, and a limit on that gain over a box."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import takewhile
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.model.settings import Settings, number, positive, setting

if TYPE_CHECKING:
    from uavmec_ros.model.radio.radial import RadialRadio
    from uavmec_ros.model.site.airspace import Airspace

decibels = number(-300, 300)


@dataclass(frozen=True, kw_only=True)
class Radio(Settings, ABC):
    """The uplink from a ground device to an antenna in the air or on a mast.

    A model defines `gain_between` and `max_gain`. Positions are `[x, y, z]` in `map` metres on the last
    axis, and the other axes broadcast.

    Attributes:
        model: The name under which a scenario file finds the class.
        sees_site: Whether buildings or the ground can block a link. Such a model also defines `at_site`,
            `blocked` and `unblocked`.
        bandwidth_hz: The width of the band that one antenna receives.
        noise_dbm: The noise power in that band.
        min_snr_db: A link that is weaker than this cannot be used. None means no limit.
        device_height_m: How far a device's antenna is above the ground.
    """

    model: ClassVar[str]
    sees_site: ClassVar[bool] = False

    bandwidth_hz: float = setting(positive)
    noise_dbm: float = setting(decibels)
    min_snr_db: float | None = setting(decibels, None)
    device_height_m: float = setting(number(0, 1000), 0.0)

    def __init_subclass__(cls) -> None:
        """A model that changes its parent's gain does not inherit its parent's limit on that gain."""
        super().__init_subclass__()
        for gain, limit in (("gain_between", "max_gain"), ("gain", "best_gain")):
            inherited = getattr(cls, limit, None)
            is_concrete = inherited is not None and not getattr(inherited, "__isabstractmethod__", False)
            if is_concrete and _depth(cls, gain) < _depth(cls, limit):
                setattr(cls, limit, _no_limit)

    @abstractmethod
    def gain_between(self, device: Floats, antenna: Floats) -> Floats:
        """Received over transmitted power.

        Args:
            device: The transmitter's position, shape (..., 3).
            antenna: The receiver's position, shape (..., 3).

        Returns:
            The gain as a ratio, not in decibels, shape (...).
        """

    @abstractmethod
    def max_gain(self, device: Floats, low: Floats, high: Floats) -> Floats:
        """A gain that `gain_between` does not exceed for any antenna in a box.

        Every proven bound on a score rests on this. The closer it is to the truth, the tighter they are;
        `np.inf` is always correct.

        Args:
            device: The transmitter's position, shape (..., 3).
            low: The box's south-west bottom corner, shape (..., 3).
            high: Its north-east top corner, shape (..., 3).

        Returns:
            The limit as a ratio, shape (...), or one number for all.
        """

    def at_site(self, airspace: "Airspace") -> Self:
        """This radio among the buildings and the terrain of `airspace`. A scenario calls it once."""
        return self

    def blocked(self, device: Floats, antenna: Floats) -> Mask:
        """Whether the site is in the way of each link, with arguments as for `gain_between`."""
        return np.zeros(np.broadcast_shapes(device.shape, antenna.shape)[:-1], bool)

    def unblocked(self) -> Self:
        """This radio if nothing were in the way."""
        return self

    def wandering(self, horizontal_m: float, vertical_m: float) -> Self | None:
        """This radio for the worst place within those distances of each antenna.

        None means that the model has no formula for it, and the live loop then tries a few places.
        """
        return None

    @property
    def radial(self) -> "RadialRadio | None":
        """The fast path: this radio as a RadialRadio, or None if its gain depends on position.

        With one, planners read one small table for all devices, and place UAVs anywhere. Without, they
        tabulate each device's links, and place UAVs on a grid.
        """
        return None

    @property
    def noise_w(self) -> float:
        """`noise_dbm` in watts."""
        return float(10 ** (self.noise_dbm / 10 - 3))

    @property
    def min_snr(self) -> float:
        """`min_snr_db` as a ratio; 0 if there is no limit."""
        return 0.0 if self.min_snr_db is None else float(10 ** (self.min_snr_db / 10))

    @property
    def scattered(self) -> float:
        """The share of the received power that fading turns into interference. Only missions count it."""
        return 0.0

    def rate_bps(self, snr: Floats) -> Floats:
        """The data rate over the whole band, in bits a second, for each `snr` (a ratio).

        It is Shannon's. A model may lower it, as long as it never falls while the SNR rises.
        """
        return shannon_bps(self.bandwidth_hz, snr)


def shannon_bps(bandwidth_hz: float, snr: Floats) -> Floats:
    """The capacity of a channel: `bandwidth_hz` × log2(1 + `snr`)."""
    return bandwidth_hz / np.log(2) * np.log1p(snr)


def _depth(cls: type, method: str) -> int:
    """How many classes are searched before the one that defines `method`."""
    return len(list(takewhile(lambda parent: method not in vars(parent), cls.__mro__)))


def _no_limit(*_: object, **__: object) -> Floats:
    return np.array(np.inf)
