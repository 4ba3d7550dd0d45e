"""Plan a scenario and write the plan as JSON."""

import argparse
import math
import sys
from collections.abc import Iterator

from uavmec_ros.cli.common import add_planning_arguments, progress_bar
from uavmec_ros.cli.devices import add_device_arguments, load_moment
from uavmec_ros.cli.exits import Exit
from uavmec_ros.files.plans import plan_to_json, save_plan
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.flight.pads import cut_off_note, lay_out_pads, within_reach
from uavmec_ros.model.errors import InputError, few
from uavmec_ros.model.plan import REASONS, Plan
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.planners.solving import solve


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
    scenario = _as_flown(scenario, arguments.margins)
    with progress_bar() as bar:
        task = bar.add_task("starting", total=None)
        plan = solve(
            scenario,
            arguments.planner,
            arguments.seed,
            time_limit_s=arguments.time_limit,
            progress=lambda number, best: bar.update(task, description=f"round {number}, best {best:.5g}"),
        )
    if arguments.output:
        save_plan(plan, arguments.output)
    else:
        sys.stdout.write(plan_to_json(plan))
    print(*_report(plan), sep="\n", file=sys.stderr)
    return Exit.DONE if plan.complete else Exit.INCOMPLETE


def _as_flown(scenario: Scenario, margins: bool) -> Scenario:
    """With margins if they are asked for, and only where UAVs can get to, as for `export` and `sim`."""
    wanted = with_margins(scenario) if margins else scenario
    if not scenario.objective.hovers:
        return wanted
    try:
        pads = lay_out_pads(scenario)
    except InputError:  # it cannot be flown at all, which `export` and `sim` explain
        return wanted
    reachable = within_reach(wanted, pads)
    if note := cut_off_note(wanted, reachable):
        print(f"note: {note}", file=sys.stderr)
    return reachable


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
