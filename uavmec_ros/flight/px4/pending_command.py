"""Ask an autopilot for something, a bounded number of times."""

import math

from uavmec_ros.flight.px4.protocol import NO_REFUSAL, REFUSALS, Command

RETRY_S = 0.5
TRIES = 10


class PendingCommand:
    """Commands and acks get lost, and 1.14 sends no acks: only the status tells that one was obeyed."""

    def __init__(self, command: Command) -> None:
        self.command = command
        self._tries = 0
        self._sent_s = -math.inf
        self._answer = "no answer"

    def hear_ack(self, number: int, result: int) -> None:
        if number == self.command.number:
            refusal = REFUSALS.get(result, f"refused with result {result}")
            self._answer = "accepted, to no effect" if result in NO_REFUSAL else refusal

    def due(self, now_s: float) -> Command | None:
        """The command, if it is time to send it."""
        if self._tries == TRIES or now_s - self._sent_s < RETRY_S:
            return None
        self._tries += 1
        self._sent_s = now_s
        return self.command

    def failure(self, now_s: float) -> str | None:
        """What went wrong, once the last try has had its time."""
        if self._tries < TRIES or now_s - self._sent_s < RETRY_S:
            return None
        return f"it did not {self.command.words} in {TRIES} tries ({self._answer})"
