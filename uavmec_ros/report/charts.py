"""The report's charts and headline figures: service, latency, batteries and the closest approach."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from scipy.spatial.distance import cdist

from uavmec_ros.bags.recording import Recording
from uavmec_ros.model.arrays import Floats, Mask
from uavmec_ros.report.film import positions_at
from uavmec_ros.report.style import FAINT, INK, PALETTE
from uavmec_ros.sim.steadiness import steadiness

BLUE, ORANGE = map(to_hex, PALETTE[:2])
BUCKETS = 400
"""A longer line keeps only the least and the greatest value of each of this many spans of it."""
BATTERY_POINTS = 20_000
SAMPLES_A_BATCH = 10_000
SILENT_PERIODS = 5

Series = Sequence[float] | Floats


class Charts:
    """Times count from `zero_s`."""

    def __init__(self, recording: Recording, zero_s: float) -> None:
        self._recording, self._zero_s = recording, zero_s
        self.gap_times_s, self.gaps_m = closest_approach(recording)
        mean_s = np.nanmax([0, *(service.latency_mean_s for service in recording.services)])
        self._time_unit, self._per_second = ("ms", 1000) if 0 < mean_s < 1 else ("s", 1)

    def describe(self, uav_colours: Sequence[str]) -> list[dict[str, Any]]:
        recording, fleet = self._recording, self._recording.scenario.fleet
        plan_s, plans = [each.time_s for each in recording.plans], [each.plan for each in recording.plans]
        planned: dict[str, Any] = {"name": "planned", "colour": INK, "dashed": True, "held": True}
        service = [
            self._measured("devices", name="devices", colour=FAINT),
            self._measured("served", name="delivered", colour=BLUE, filled=True),
            self._line(plan_s, [plan.solution.served.sum() for plan in plans], **planned),
        ]
        latency = [
            self._measured("latency_p95_s", self._per_second, name="p95", colour=ORANGE),
            self._measured("latency_mean_s", self._per_second, name="mean", colour=BLUE),
        ]
        if recording.scenario.objective.rules.score_is_latency:
            latency.append(self._line(plan_s, [p.score.value * self._per_second for p in plans], **planned))
        buckets = min(BUCKETS, BATTERY_POINTS // (2 * fleet.size))
        batteries = [
            self._line(uav.charge_times_s, 100 * uav.charges, buckets, colour=colour)
            for uav, colour in zip(recording.uavs.values(), uav_colours, strict=True)
        ]
        return [
            {"title": "Service", "lines": service, "otherwise": "Nothing was planned or measured."},
            {
                "title": f"Latency ({self._time_unit})",
                "lines": latency,
                "otherwise": "No finished task was recorded.",
            },
            {
                "title": "Batteries (%)",
                "lines": batteries,
                "least": True,
                "limit": {"name": "reserve", "value": 100 * fleet.battery.reserve},
                "otherwise": "No UAV reported its battery.",
            },
            {
                "title": "Closest approach (m)",
                "lines": [self._line(self.gap_times_s, self.gaps_m, name="now", colour=BLUE)],
                "limit": {"name": "limit", "value": fleet.min_separation_m},
                "otherwise": "No UAV flew near another.",
            },
        ]

    def figures(self) -> list[dict[str, Any]]:
        """Those that the recording has the data for."""
        recording, fleet = self._recording, self._recording.scenario.fleet
        figures: list[tuple[str, str, bool]] = []
        if recording.plans:
            figures.append(("last planned", f"{recording.plans[-1].plan.solution.served.sum():,}", False))
        if recording.services:
            last = recording.services[-1]
            figures.append(("last delivered", f"{last.served:,} of {last.devices:,}", False))
            if recording.scenario.objective.hovers and (steady := steadiness(recording.services)):
                figures.append(("mean service", f"{steady.mean:.0%}", False))
                figures.append(("worst service", f"{steady.worst:.0%}", False))
            if math.isfinite(latency := last.latency_mean_s * self._per_second):
                figures.append(("last mean latency", f"{latency:.3g} {self._time_unit}", False))
        if math.isfinite(gap_m := np.fmin.reduce(self.gaps_m, initial=np.inf)):
            figures.append(("closest approach", f"{gap_m:,.1f} m", gap_m < fleet.min_separation_m))
        charges = np.concatenate([uav.charges for uav in recording.uavs.values()])
        if math.isfinite(charge := np.fmin.reduce(charges, initial=np.inf)):
            figures.append(("lowest battery", f"{charge:.0%}", charge < fleet.battery.reserve))
        return [{"name": name, "value": value, "alert": bool(alert)} for name, value, alert in figures]

    def _measured(self, field: str, scale: float = 1, **style: Any) -> dict[str, Any]:
        """Each value holds from the end of its window, so the chart is never ahead of the map."""
        services = self._recording.services
        values = [getattr(service, field) * scale for service in services]
        return self._line([service.time_s for service in services], values, held=True, **style)

    def _line(self, times_s: Series, values: Series, buckets: int = BUCKETS, **style: Any) -> dict[str, Any]:
        times_s, values = _thinned(np.asarray(times_s, float), np.asarray(values, float), buckets)
        numbers = [float(f"{value:.6g}") if math.isfinite(value) else None for value in values.tolist()]
        return {"times": (times_s - self._zero_s).round(3).tolist(), "values": numbers, **style}


def closest_approach(recording: Recording) -> tuple[Floats, Floats]:
    """At every time in the fullest odometry, the least distance from a UAV aloft to any other, or NaN.

    A UAV is left out while it is silent, since nothing says where it is.
    """
    tracks = recording.uavs.values()
    times_s, gaps_m = max((uav.times_s for uav in tracks), key=len), list[float]()
    periods_s = [np.median(np.diff(uav.times_s)) if len(uav.times_s) > 1 else 0 for uav in tracks]
    for first in range(0, len(times_s), SAMPLES_A_BATCH):
        batch_s = times_s[first : first + SAMPLES_A_BATCH]
        positions = positions_at(recording, batch_s)
        for row, (uav, period_s) in enumerate(zip(tracks, periods_s, strict=True)):
            if len(uav.times_s):
                after = np.searchsorted(uav.times_s, batch_s)
                before = np.searchsorted(uav.times_s, batch_s, side="right") - 1
                silent_s = np.append(uav.times_s, np.inf)[after] - uav.times_s[before]
                positions[silent_s > SILENT_PERIODS * period_s, row] = np.nan
        gaps_m += map(_least_gap_m, positions, recording.scenario.airspace.ground.aloft(positions))
    return times_s, np.array(gaps_m)


def _least_gap_m(positions: Floats, in_the_air: Mask) -> float:
    aloft = np.flatnonzero(in_the_air)
    gaps_m = cdist(positions[aloft], positions)
    gaps_m[np.arange(len(aloft)), aloft] = np.nan
    return float(np.fmin.reduce(gaps_m, axis=None, initial=np.nan))


def _thinned(times_s: Floats, values: Floats, buckets: int) -> tuple[Floats, Floats]:
    """Keeps the ends, and the peaks and dips that averaging would hide."""
    if len(values) <= 2 * buckets:
        return times_s, values
    low, high = np.nan_to_num(values, nan=np.inf), np.nan_to_num(values, nan=-np.inf)
    kept = {0, len(values) - 1}
    for rows in np.array_split(np.arange(len(values)), buckets):
        kept |= {rows[low[rows].argmin()], rows[high[rows].argmax()]}
    return times_s[sorted(kept)], values[sorted(kept)]
