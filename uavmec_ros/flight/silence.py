"""Tell one sender's silence from the failure of the link that all of them share."""


class SilenceClock:
    """A clock that all but stops while nothing at all is heard.

    Timed by it, senders do not expire together in a partition, nor just after one.
    """

    def __init__(self) -> None:
        self.time_s = 0.0
        self._heard_s: float | None = None

    def hear(self, now_s: float, timeout_s: float) -> float:
        """Note a message from anyone. Returns its time on this clock."""
        if self._heard_s is not None:
            self.time_s += min(now_s - self._heard_s, timeout_s / 2)
        self._heard_s = now_s
        return self.time_s

    def is_down(self, now_s: float, timeout_s: float) -> bool:
        """Whether something was heard once, and nothing for `timeout_s`."""
        return self._heard_s is not None and now_s - self._heard_s > timeout_s
