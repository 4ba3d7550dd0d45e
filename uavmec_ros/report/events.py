"""What happened in a run, in words."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from uavmec_ros.bags.recording import Recording
from uavmec_ros.flight.flight_state import Mode
from uavmec_ros.model.arrays import Floats, Ints, Mask
from uavmec_ros.model.errors import few

MAX_EVENTS = 1_000
MAX_LETTERS = 300
KINDS = ("alert", "plan", "note")
"""In the order in which they are kept, if there are too many."""


class Event(NamedTuple):
    time_s: float
    kind: Literal["alert", "plan", "note"]
    text: str


def list_events(recording: Recording, gap_times_s: Floats, gaps_m: Floats) -> list[Event]:
    """In order of time. `gaps_m` is the closest approach at each of `gap_times_s`."""
    start_s, end_s = recording.start_s, recording.end_s
    events = [
        *(Event(end_s, "alert", note) for note in recording.notes),
        *_breaches(recording, gap_times_s, gaps_m),
        *_plans(recording),
        *_flight(recording),
        *(Event(each.time_s, "alert", f"{each.node}: {each.text}") for each in recording.warnings),
    ]
    events = [
        Event(max(time_s, start_s), kind, text if len(text) <= MAX_LETTERS else f"{text[:MAX_LETTERS]}…")
        for time_s, kind, text in events
        if time_s <= end_s
    ]
    if (excess := len(events) - MAX_EVENTS) > 0:
        events = sorted(events, key=lambda event: KINDS.index(event.kind))[:MAX_EVENTS]
        events.append(Event(start_s, "alert", f"{excess:,} more events are left out of this list"))
    return sorted(events, key=lambda event: event.time_s)


def _plans(recording: Recording) -> Iterator[Event]:
    for time_s, number, plan, start_s in recording.plans:
        name = "Plan" if start_s is None else "Mission"
        yield Event(time_s, "plan", f"{name} {number}: {plan.summary}")
        if start_s is not None:
            yield Event(start_s, "plan", f"Mission {number} begins")
            yield Event(
                start_s + recording.scenario.mission_slots.duration_s, "plan", f"Mission {number} ends"
            )


def _flight(recording: Recording) -> Iterator[Event]:
    ids = recording.scenario.fleet.ids
    mode, states = Mode.FLYING, ["parked"] * len(ids)
    for time_s, now in recording.flight_states:
        if now.mode is not mode:
            yield Event(time_s, "plan", f"The operator's order: {now.mode}")
        changed = defaultdict(list)
        for uav, before, state in zip(ids, states, now.states, strict=True):
            if state != before:
                changed[state].append(uav)
        for state, uavs in changed.items():
            text = f"{few(uavs)}: {state.replace('_', ' ')}"
            yield Event(time_s, "alert" if state in ("lost", "blocked") else "note", text)
        mode, states = now.mode, now.states


def _breaches(recording: Recording, gap_times_s: Floats, gaps_m: Floats) -> Iterator[Event]:
    fleet = recording.scenario.fleet
    for time_s in gap_times_s[_onsets(gaps_m < fleet.min_separation_m)]:
        yield Event(time_s, "alert", f"Two UAVs are closer than {fleet.min_separation_m:g} m")
    for uav, track in recording.uavs.items():
        for time_s in track.charge_times_s[_onsets(track.charges < fleet.battery.reserve)]:
            yield Event(time_s, "alert", f"{uav}: the battery is below its reserve")


def _onsets(holds: Mask) -> Ints:
    return np.flatnonzero(np.diff(holds.astype(int), prepend=0) > 0)
