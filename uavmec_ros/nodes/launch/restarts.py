"""Only the operator ends a flight, so a node that dies is started again; unless it never got going."""

import time

START_UP_S = 30.0
"""A node that gives up sooner than this after the launch began cannot work as it was set up."""
WIND_DOWN_S = 8.0
"""The most time that a node takes after Ctrl-C to bring its vehicles to rest."""


class Restarts:
    def __init__(self) -> None:
        self._began_s = time.monotonic()
        self._restarted: set[str] = set()

    def failed_to_start(self, name: str, exit_code: int) -> bool:
        """Note that a node has ended. Returns whether the launch must end too, as a failure."""
        first_life = name not in self._restarted
        self._restarted.add(name)
        return first_life and exit_code > 0 and time.monotonic() - self._began_s < START_UP_S
