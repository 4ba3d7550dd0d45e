"""What each UAV was doing through a run, for the report."""

from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from uavmec_ros.bags.recording import Recording, UavTrack
from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.report.style import ALERT, PALETTE, RULE

COLOURS = {
    "serving": PALETTE[0],
    "in transit": PALETTE[1],
    "charging": PALETTE[2],
    "waiting": RULE,
    "lost": ALERT,
}
ACTIVITY_OF_STATE = {"on_station": "serving", "holding": "serving", "parked": "waiting", "lost": "lost"}
"""Any other state is transit. A parked UAV is charging if its battery is fuller before it flies again."""
SPANS = 600
"""The run is cut into this many, each of which shows what a UAV did at its middle."""
LEAST_RISE = 0.002


def timeline(recording: Recording, zero_s: float) -> dict[str, Any]:
    """The activities, and for each UAV the times at which it takes one up, with that one's index."""
    edges_s = np.linspace(recording.start_s, recording.end_s, SPANS + 1)
    middles_s = (edges_s[:-1] + edges_s[1:]) / 2
    latest = np.searchsorted([each.time_s for each in recording.flight_states], middles_s, "right") - 1
    known, names, rows = latest >= 0, list(COLOURS), []
    states = np.array([recording.flight_states[index].state.states for index in latest[known]])
    for uav, track in enumerate(recording.uavs.values() if known.any() else ()):
        codes = np.array(
            [names.index(ACTIVITY_OF_STATE.get(state, "in transit")) for state in states[:, uav]]
        )
        codes[_is_charging(track, middles_s[known], codes == names.index("waiting"))] = names.index(
            "charging"
        )
        changes = np.flatnonzero(np.diff(codes, prepend=-1))
        times_s = (edges_s[:-1][known][changes] - zero_s).round(3)
        rows.append({"times": times_s.tolist(), "values": codes[changes].tolist()})
    return {
        "activities": [{"name": name, "colour": to_hex(each)} for name, each in COLOURS.items()],
        "rows": rows,
    }


def _is_charging(track: UavTrack, times_s: Floats, parked: Mask) -> Mask:
    charging = np.zeros(len(times_s), bool)
    if len(track.charges):
        charges = np.interp(times_s, track.charge_times_s, track.charges)
        for spell in np.split(np.arange(len(parked)), np.flatnonzero(np.diff(parked)) + 1):
            charging[spell] = parked[spell] & (charges[spell] < charges[spell].max() - LEAST_RISE)
    return charging
