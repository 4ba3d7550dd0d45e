"""What `uavmec sim` prints during a run, and after it."""

import math
from collections.abc import Iterator

import numpy as np

from uavmec_ros.model.plan import Plan
from uavmec_ros.sim.activities import Activity
from uavmec_ros.sim.logbook import Logbook
from uavmec_ros.sim.steadiness import steadiness

SYMBOLS = {
    Activity.SERVING: "#",
    Activity.IN_TRANSIT: "-",
    Activity.CHARGING: "+",
    Activity.WAITING: ".",
    Activity.LOST: "?",
}
COLUMNS = 60
MOST_ROWS = 20
"""A larger fleet's timeline is left to the report."""

Line = tuple[str, str]
"""A label, and what follows it."""


def progress(logbook: Logbook) -> str:
    if logbook.plan is None:
        return f"planning {logbook.solving}".strip() if logbook.time_s else "starting the nodes"
    service = logbook.service
    served = f", {service.served} of {service.devices} devices served" if service else ""
    return _flight(logbook, logbook.plan) + served


def summary(logbook: Logbook, plan: Plan) -> Iterator[Line]:
    source = f"plan {logbook.plan_number}, by {plan.planner} in {plan.solve_time_s:.2f} s"
    yield "planned", f"{plan.summary} ({source})"
    yield "flown", _flight(logbook, plan)
    safety = [f"closest approach {logbook.closest_m:.1f} m"] if logbook.closest_m < math.inf else []
    yield "safety", ", ".join([*safety, f"lowest battery {max(0.0, min(logbook.lowest_charge, 1)):.0%}"])
    yield from _last_window(logbook)
    if plan.objective.hovers:
        yield from _whole_run(logbook)
        yield from _timeline(logbook)


def _flight(logbook: Logbook, plan: Plan) -> str:
    if logbook.mission_start_s is not None:
        return f"{logbook.flown_s:.0f} s, mission clock at {logbook.time_s - logbook.mission_start_s:.0f} s"
    return f"{logbook.flown_s:.0f} s, {logbook.on_station} of {len(plan.solution.uav_ids)} UAVs on station"


def _last_window(logbook: Logbook) -> Iterator[Line]:
    if (service := logbook.service) is None:
        yield "delivered", "not measured: the run was shorter than one window"
        return
    yield "delivered", f"{service.served} of {service.devices} devices in the last {service.window_s:.3g} s"
    yield "tasks", f"{service.tasks}, of which {service.deadline_misses} late or lost"
    if not math.isnan(service.latency_mean_s):
        typical = f"mean {service.latency_mean_s:.4g} s, median {service.latency_p50_s:.4g} s"
        slow = f"95th percentile {service.latency_p95_s:.4g} s, 99th {service.latency_p99_s:.4g} s"
        yield "latency", f"{typical}, {slow}"
        yield "servers", f"utilisation {service.utilisation:.0%}, Jain's index {service.fairness:.2f}"


def _whole_run(logbook: Logbook) -> Iterator[Line]:
    if steady := steadiness(logbook.services):
        worst = f"worst {steady.worst:.0%} at {steady.worst_s:.0f} s"
        yield "service", f"mean {steady.mean:.0%}, 5th percentile {steady.fifth_percentile:.0%}, {worst}"
        yield "handovers", f"{steady.handovers:.1f} a device an hour"


def _timeline(logbook: Logbook) -> Iterator[Line]:
    """The fleet's time by activity, and then a row of symbols for each UAV."""
    done = logbook.activities()
    if not done.size:
        return
    shares = {activity: np.mean(done == activity) for activity in Activity}
    parts = (f"{share:.0%} {each.label} ({SYMBOLS[each]})" for each, share in shares.items() if share)
    yield "fleet", ", ".join(parts)
    if len(done) <= MOST_ROWS:
        moments = np.linspace(0, done.shape[1] - 1, COLUMNS).round().astype(int)
        for uav, codes in zip(logbook.scenario.fleet.ids, done[:, moments], strict=True):
            yield uav, "".join(SYMBOLS[code] for code in codes)
