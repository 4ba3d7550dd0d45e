"""What each UAV was doing through a run, for the report."""

from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from uavmec_ros.bags.recording import Recording, UavTrack
from uavmec_ros.model.arrays import Floats
from uavmec_ros.report.style import ALERT, PALETTE, RULE
from uavmec_ros.sim.activities import Activity, activities, working_states

COLOURS = {
    Activity.SERVING: PALETTE[0],
    Activity.IN_TRANSIT: PALETTE[1],
    Activity.CHARGING: PALETTE[2],
    Activity.WAITING: RULE,
    Activity.LOST: ALERT,
}
SPANS = 600
"""The run is cut into this many, each of which shows what a UAV did at its middle."""


def timeline(recording: Recording, zero_s: float) -> dict[str, Any]:
    """The activities, and for each UAV the times at which it takes one up, with that one's index."""
    starts_s, span_s = np.linspace(recording.start_s, recording.end_s, SPANS, endpoint=False, retstep=True)
    middles_s = starts_s + span_s / 2
    latest = np.searchsorted([each.time_s for each in recording.flight_states], middles_s, "right") - 1
    known = latest >= 0
    positions = np.stack([_positions(track, middles_s) for track in recording.uavs.values()], axis=1)
    fleet_states = [
        working_states(recording.scenario, recording.flight_states[index].state, then)
        for index, then in zip(latest[known], positions[known], strict=True)
    ]
    rows = []
    for track, states in zip(recording.uavs.values(), zip(*fleet_states, strict=True), strict=False):
        codes = activities(states, _charges(track, middles_s[known]))
        changes = np.flatnonzero(np.diff(codes, prepend=-1))
        times_s = starts_s[known][changes] - zero_s
        rows.append({"times": times_s.round(3).tolist(), "values": codes[changes].tolist()})
    legend = [{"name": activity.label, "colour": to_hex(COLOURS[activity])} for activity in Activity]
    return {"activities": legend, "rows": rows}


def _positions(track: UavTrack, times_s: Floats) -> Floats:
    if not len(track.times_s):
        return np.full((len(times_s), 3), np.nan)
    return np.column_stack([np.interp(times_s, track.times_s, axis) for axis in track.positions.T])


def _charges(track: UavTrack, times_s: Floats) -> Floats:
    if not len(track.charges):
        return np.full(len(times_s), np.nan)
    return np.interp(times_s, track.charge_times_s, track.charges)
