"""Everywhere that one UAV may be without a further word from the ground, but for its position error."""

from uavmec_ros.flight.paths import Legs
from uavmec_ros.flight.trajectory import Trajectory
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.site.ground import Ground


class Claim:
    """Its parts may be assigned freely. A path has shape (points, 3).

    Attributes:
        meant: The trajectory that the UAV is meant to fly.
        confirmed: The one that it is known to have. It is the same object once nothing is under way to it.
        trail: Paths behind its setpoint, which it has not been seen to pass.
        doubts: Paths of older trajectories, which it has not been shown to have left.
        astray: If it was last heard off its setpoint, the path from about there to the setpoint.
    """

    def __init__(self, uav: int, trajectory: Trajectory, ground: Ground) -> None:
        self._uav = uav
        self._ground = ground
        self.meant = self.confirmed = trajectory
        self.trail: tuple[Floats, ...] = ()
        self.doubts: tuple[Floats, ...] = ()
        self.astray: Floats | None = None
        self._legs = Legs.joined([])
        self._legs_of: list[Floats] = []  # the paths from which those were made

    def flown_paths(self) -> tuple[Floats, ...]:
        """Those of the two trajectories."""
        if self.confirmed is self.meant:
            return (self.meant.path,)
        return self.meant.path, self.confirmed.path

    def paths(self) -> list[Floats]:
        """All of them, with that of `meant` first."""
        return [
            *self.flown_paths(),
            *self.trail,
            *self.doubts,
            *([] if self.astray is None else [self.astray]),
        ]

    @property
    def legs(self) -> Legs:
        paths = self.paths()
        if list(map(id, paths)) != list(map(id, self._legs_of)):
            parts = [Legs.of(path, self._uav) for path in paths]
            self._legs = parts[0] if len(parts) == 1 else Legs.joined(parts)
            self._legs_of = paths
        return self._legs

    @property
    def may_be_aloft(self) -> bool:
        legs = self.legs
        return bool(legs.aloft(self._ground).any())

    def replace(self, trajectory: Trajectory) -> None:
        """The UAV flies this, and nothing else is under way to it."""
        self.meant = self.confirmed = trajectory

    def shorten(self, time_s: float) -> None:
        """The UAV has passed its setpoint of that time."""
        rest = self.confirmed.since(time_s)
        if self.meant is self.confirmed:
            self.meant = rest
        self.confirmed = rest
