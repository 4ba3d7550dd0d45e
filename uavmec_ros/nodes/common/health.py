"""A node's warnings and errors: which stand on /diagnostics, and when each is logged."""

import math
import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

WARNING_S = 5.0
"""How long a warning stays on /diagnostics after it last occurred."""
ERROR_S = 15.0
"""The same for an error. It outlasts the pause between tries of a route, so that it does not blink."""
WARNINGS_A_SUBJECT = 8
"""The most that stand at once, so that a stream of bad messages cannot flood the log."""
TRACEBACK_S = 60.0
"""An exception that recurs has its traceback logged once in this time."""
SUMMARY_LENGTH = 200
"""The most characters of an exception that go on /diagnostics. The log has all of it."""


@dataclass
class _Failure:
    line: str = ""
    count: int = 0
    seen_s: float = -math.inf
    logged_s: float = -math.inf


class Health:
    """Every line begins with its subject: a topic, a UAV's id or a word. Times are on a steady clock."""

    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self._warnings: dict[str, dict[str, float]] = {}  # by subject, when each line last occurred
        self._current: dict[str, set[str]] = {}  # by subject, the lines of its last `report`
        self._failures: dict[tuple[object, ...], _Failure] = {}

    def warn(
        self, now_s: float, subject: str, problems: Iterable[str], room: float = WARNINGS_A_SUBJECT
    ) -> None:
        """Note problems that the node expects and copes with. Each is logged when it first appears."""
        for problem in problems:
            recent = self._warnings.setdefault(subject, {})
            line = f"{subject}: {problem}"
            if line not in recent:
                if len(recent) >= room:
                    continue
                self._logger.warning(line)
            recent[line] = now_s

    def report(self, now_s: float, subject: str, problems: Iterable[str]) -> None:
        """As `warn`, for a subject of which `problems` is the whole truth: its earlier lines go at once."""
        problems = list(problems)
        self.warn(now_s, subject, problems[:WARNINGS_A_SUBJECT], room=math.inf)
        self._current[subject] = {f"{subject}: {problem}" for problem in problems}

    def fail(self, now_s: float, subject: str, error: Exception) -> None:
        """Note an exception that nothing expected.

        Those of one type from one line of code count as the same, since their text may differ each time.
        """
        places = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
        failure = self._failures.setdefault((subject, type(error), *places[-1:]), _Failure())
        summary = " ".join(f"{type(error).__name__}: {error}".split())
        failure.line = f"{subject}: failed with {summary[:SUMMARY_LENGTH]}"
        failure.count += 1
        failure.seen_s = now_s
        if now_s - failure.logged_s >= TRACEBACK_S:
            failure.logged_s = now_s
            repeats = f" ({failure.count} times so far)" if failure.count > 1 else ""
            self._logger.error(f"{failure.line}{repeats}\n{''.join(traceback.format_exception(error))}")

    def warnings(self, now_s: float) -> list[str]:
        """The warnings that still stand. The others are forgotten, and are logged again if they return."""
        for subject, recent in self._warnings.items():
            self._warnings[subject] = {
                line: at_s for line, at_s in recent.items() if now_s - at_s < WARNING_S
            }
        return [
            line
            for subject, recent in self._warnings.items()
            for line in recent
            if line in self._current.get(subject, recent)
        ]

    def errors(self, now_s: float) -> list[str]:
        """A line for each exception that occurred lately."""
        return [failure.line for failure in self._failures.values() if now_s - failure.seen_s < ERROR_S]
