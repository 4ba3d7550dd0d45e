"""The system's time, without its steps."""

SLEW = 0.02
"""The share by which the clock runs fast or slow to catch up with a step. At 10 m/s that is 0.2 m/s."""


class SteadyClock:
    """Starts at the system time, and goes on by the monotonic clock.

    A field computer steps its clock when it first hears NTP or GNSS. Time-outs and setpoints must not jump
    with it, and stamps should agree with it again in the end.

    Attributes:
        behind_s: How far it is behind the system time.
    """

    def __init__(self) -> None:
        self.behind_s = 0.0
        self._offset_s: float | None = None
        self._monotonic_s = 0.0

    def read(self, system_s: float, monotonic_s: float) -> float:
        """The time, given what the two clocks read."""
        if self._offset_s is None:
            self._offset_s = system_s - monotonic_s
        self.behind_s = system_s - monotonic_s - self._offset_s
        most_s = SLEW * (monotonic_s - self._monotonic_s)
        self._offset_s += min(max(self.behind_s, -most_s), most_s)
        self._monotonic_s = monotonic_s
        return monotonic_s + self._offset_s
