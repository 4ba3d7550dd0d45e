"""Time silences fairly under a clock that may race, jump or stop."""

MAX_TICK_S = 0.4
"""The most that one tick adds to `waited_s`."""
TICK_S = 0.1
"""The wall time between ticks. One that comes sooner counts as this long, or it would inflate `pace`."""
PACE_RISE = 0.75
"""The weight of a new sample above `pace`. Too low a pace makes trajectories late, so it rises fast."""
PACE_FALL = 0.1
"""The weight of a new sample below `pace`."""


class Stopwatch:
    """Is ticked ten times a wall second with the ROS time.

    `waited_s` follows the ROS time, but at no more than four times real time. So a fast simulation,
    a jump of the clock or a stall of this process does not make every sender look silent.
    """

    def __init__(self) -> None:
        self.waited_s = 0.0
        self.pace = 1.0  # ROS seconds a wall second: quick to rise, slow to fall
        self._last: tuple[float, float] | None = None

    def tick(self, ros_s: float, wall_s: float) -> None:
        if self._last is not None and wall_s > self._last[1]:
            passed_s = max(ros_s - self._last[0], 0.0)
            self.waited_s += min(passed_s, MAX_TICK_S)
            pace = passed_s / max(wall_s - self._last[1], TICK_S)
            self.pace += (pace - self.pace) * (PACE_RISE if pace > self.pace else PACE_FALL)
        self._last = (ros_s, wall_s) if ros_s > 0 else None
