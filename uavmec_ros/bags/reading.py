"""Read a bag into a Recording."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from uavmec_ros.bags.decoding import Role, decode, role_of
from uavmec_ros.bags.recording import Recording
from uavmec_ros.bags.snapshot import scenario_from_json
from uavmec_ros.bags.storage import Note, Stored, stored_messages
from uavmec_ros.bags.transcript import Transcript
from uavmec_ros.codec.decode import seconds
from uavmec_ros.dispatch.demand import DEVICE_TIMEOUT_S
from uavmec_ros.files.scenarios import load_scenario
from uavmec_ros.model.errors import InputError, under
from uavmec_ros.model.scenario import Scenario

OTHER_CLOCK_S = 86_400.0
"""Two times that are this far apart are not of the same clock."""
MOST_NOTES = 20
_TIMEKEEPERS = ("clock", "plan", "mission", "associations", "flight_state", "metrics")
"""What is surely stamped with the swarm's own time, as a gateway's or a vehicle's message may not be."""


def read_recording(
    path: str | os.PathLike[str],
    scenario: str | os.PathLike[str] | None = None,
    *,
    namespace: str | None = None,
    device_timeout_s: float = DEVICE_TIMEOUT_S,
) -> Recording:
    """Read a bag's folder, or one of its files. Raises InputError for one that is damaged, or no bag.

    `scenario` is a scenario file to use in place of the bag's own, which `ros2 bag record` does not
    store. `namespace` chooses among several swarms. `device_timeout_s` is as the planner's parameter.
    """
    given = None if scenario is None else load_scenario(scenario)
    try:
        return _read(Path(path), given, namespace, device_timeout_s)
    except InputError as error:
        raise InputError(error.cause, error.key, error.source or os.fspath(path)) from None


def _read(path: Path, scenario: Scenario | None, namespace: str | None, timeout_s: float) -> Recording:
    by_stamps = _logged_by_another_clock(path, namespace)
    transcript = Transcript(scenario or _own_scenario(path, namespace), timeout_s)
    notes: list[str] = []
    skipped: Counter[tuple[str, str]] = Counter()
    for role, stored in _swarm_messages(path, namespace, notes.append):
        if role.kind == "scenario":
            continue
        try:
            message = decode(stored)
            stamp_s = _stamp_s(role, message)
            if not by_stamps:
                transcript.advance(stored.log_ns / 1e9)
            elif abs(stamp_s - stored.log_ns / 1e9) > OTHER_CLOCK_S:
                transcript.advance(stamp_s)
            ours = stamp_s > 0 and abs(stamp_s - transcript.now_s) < OTHER_CLOCK_S
            transcript.take(role, message, stamp_s if ours else transcript.now_s)
        except (InputError, AttributeError) as error:  # the latter, if another release has other fields
            skipped[stored.channel.topic, str(error)] += 1
    for (topic, cause), count in skipped.most_common(MOST_NOTES):
        notes.append(f"skipped {count} on {topic}: {cause}")
    if not transcript.now_s:
        raise InputError("; ".join(["has no message of a swarm that can be used", *notes]))
    return transcript.finish(notes)


def _swarm_messages(path: Path, namespace: str | None, note: Note) -> Iterator[tuple[Role, Stored]]:
    """Raises InputError if there are none, or those of several swarms and no `namespace`."""
    chosen, seen = namespace and namespace.strip("/"), set()
    for stored in stored_messages(path, note):
        if (role := role_of(stored.channel)) is None:
            continue
        if role.namespace is not None:
            seen.add(role.namespace)
            chosen = role.namespace if chosen is None else chosen
        if role.namespace in (None, chosen):
            yield role, stored
        elif namespace is None:
            raise InputError(f"has swarms in /{chosen} and /{role.namespace}; choose one with --namespace")
    if seen and chosen not in seen:
        raise InputError(
            f"has no swarm in /{chosen}, but in {', '.join(f'/{name}' for name in sorted(seen))}"
        )


def _own_scenario(path: Path, namespace: str | None) -> Scenario:
    notes: list[str] = []
    cause = "has no message of a swarm"
    for role, stored in _swarm_messages(path, namespace, notes.append):
        if role.kind == "scenario":
            with under("scenario"):
                return scenario_from_json(decode(stored).data)
        if role.namespace is not None:
            cause = "holds no scenario; name the file that was flown with --scenario"
    raise InputError("; ".join([cause, *notes]))


def _logged_by_another_clock(path: Path, namespace: str | None) -> bool:
    """As when `ros2 bag record` logs a simulation by the wall clock. The stamps then tell the time."""
    for role, stored in _swarm_messages(path, namespace, lambda _: None):
        if role.kind in _TIMEKEEPERS and stored.log_ns:
            with suppress(InputError, AttributeError):
                if stamp_s := _stamp_s(role, decode(stored)):
                    return stored.log_ns / 1e9 - stamp_s > 365 * OTHER_CLOCK_S
    return False


def _stamp_s(role: Role, message: Any) -> float:
    return seconds(message.clock if role.kind == "clock" else message.header.stamp)
