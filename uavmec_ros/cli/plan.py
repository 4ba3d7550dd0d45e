"""Plan a scenario and write the plan as JSON."""

import argparse
import math
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

from uavmec_ros.cli.common import add_planning_arguments, progress_bar
from uavmec_ros.cli.devices import add_device_arguments, load_moment
from uavmec_ros.cli.exits import Exit
from uavmec_ros.dispatch.reach import Base, Holding, holding, reach_m, within_distance
from uavmec_ros.dispatch.worth import worth_the_distance
from uavmec_ros.files.plans import plan_to_json, save_plan
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.flight.pads import cut_off_note, lay_out_pads, within_reach
from uavmec_ros.model.arrays import Floats
from uavmec_ros.model.errors import InputError, counted, few
from uavmec_ros.model.plan import REASONS, Plan
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.solving import solve

LEAST_SOLVE_S = 0.01


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_planning_arguments(parser)
    add_device_arguments(parser)
    parser.add_argument(
        "--margins",
        action="store_true",
        help="allow for fleet.position_error_m, as the live loop does; use it for a plan to export",
    )
    parser.add_argument("-o", "--output", metavar="PLAN", help="the plan file (default: standard output)")


def run(arguments: argparse.Namespace) -> Exit:
    scenario = load_moment(arguments)
    has_pads = scenario.fleet.pads is not None
    pads = _pads(scenario)
    scenario = _as_flown(scenario, pads, arguments.margins)
    with progress_bar() as bar:
        task = bar.add_task("starting", total=None)
        solved = partial(
            solve,
            planner=arguments.planner,
            seed=arguments.seed,
            progress=lambda number, best: bar.update(task, description=f"round {number}, best {best:.5g}"),
        )
        # Any other plan only studies places, as the papers do.
        is_to_be_flown = arguments.margins or has_pads
        if pads is not None and is_to_be_flown:
            plan = _within_battery_reach(scenario, pads, solved, arguments.time_limit)
        else:
            plan = solved(scenario, time_limit_s=arguments.time_limit)
    if arguments.output:
        save_plan(plan, arguments.output)
    else:
        sys.stdout.write(plan_to_json(plan))
    print(*_report(plan), sep="\n", file=sys.stderr)
    if pads is not None and len(sites := plan.deployment.positions):
        print(_batteries(holding(scenario, pads, sites), len(sites)), file=sys.stderr)
        if len(sites) > (serving := scenario.fleet.size - scenario.fleet.spares):
            print(
                f"note: this plan uses the spares; in flight, no more than {serving} would hold sites",
                file=sys.stderr,
            )
    return Exit.DONE if plan.complete else Exit.INCOMPLETE


def _pads(scenario: Scenario) -> Floats | None:
    """None for a mission, or if it cannot be flown at all, which `export` and `sim` explain."""
    try:
        return lay_out_pads(scenario) if scenario.objective.hovers else None
    except InputError:
        return None


def _as_flown(scenario: Scenario, pads: Floats | None, margins: bool) -> Scenario:
    """With margins if they are asked for, and only where UAVs can get to, as for `export` and `sim`."""
    wanted = with_margins(scenario) if margins else scenario
    if pads is None:
        return wanted
    reachable = within_reach(wanted, pads)
    if note := cut_off_note(wanted, reachable):
        print(f"note: {note}", file=sys.stderr)
    return reachable


def _within_battery_reach(
    scenario: Scenario, pads: Floats, solved: Callable[..., Plan], time_limit_s: float | None
) -> Plan:
    """If the area is larger than the batteries' reach, the distance of the sites counts too."""
    radius_m = reach_m(scenario)
    near = within_distance(scenario, pads, radius_m)
    if near is scenario:
        return solved(scenario, time_limit_s=time_limit_s)
    print(f"note: the batteries keep the sites within {radius_m:,.0f} m of the pads", file=sys.stderr)
    ends_s = time.monotonic() + (time_limit_s or 0)

    def in_half_the_time_left(scenario: Scenario) -> Plan:
        left_s = max(ends_s - time.monotonic(), LEAST_SOLVE_S)
        return solved(scenario, time_limit_s=time_limit_s and left_s / 2)

    return worth_the_distance(near, Base(scenario.fleet, pads), in_half_the_time_left)


def _batteries(held: Holding, sites: int) -> str:
    reached = sites - held.beyond_reach
    if not reached:
        return "batteries: no site is within their reach"
    beyond = f"{held.beyond_reach} of the sites are beyond their reach, and " if held.beyond_reach else ""
    fleet_holds = f"batteries: {beyond}the fleet can hold {counted(reached, 'site')}"
    if held.hold_s == math.inf:
        return f"{fleet_holds} without end, which takes {counted(held.uavs_needed or 0, 'UAV')}"
    line = f"{fleet_holds} for {held.hold_s / 60:,.0f} min"
    if held.uavs_needed is None:
        return f"{line}; no fleet could without end"
    if held.limit < reached:
        line += f", or {held.limit:.1f} on average without end"
    spares = counted(held.uavs_needed - reached, "spare")
    return f"{line}; {held.uavs_needed} UAVs, with {spares} among them, would hold them all"


def _report(plan: Plan) -> Iterator[str]:
    yield f"{plan.planner}: {plan.summary}, in {plan.solve_time_s:.2f} s"
    value, bound = plan.score.value, plan.score.bound
    if bound is not None and math.isfinite(bound):
        gap = abs(value - bound) / (max(value, bound) or 1)
        side = "below" if plan.objective.minimised else "above"
        # A partial plan may use fewer UAVs than it takes to serve everyone, so it has no gap.
        yield f"bound: no plan scores {side} {bound:.6g}" + (f"; gap {gap:.1%}" if plan.complete else "")
    for reason in REASONS:
        if left := [device for device, why in plan.unserved.items() if why == reason]:
            yield f"{len(left)} not served ({reason}): {few(left)}"
