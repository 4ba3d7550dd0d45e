"""Plan a scenario and write the plan as JSON."""

import argparse
import sys

from uavmec_ros.cli.common import add_planning_arguments, progress_bar
from uavmec_ros.cli.exits import Exit
from uavmec_ros.files.plans import plan_to_json, save_plan
from uavmec_ros.files.scenarios import load_scenario
from uavmec_ros.model.errors import InputError
from uavmec_ros.planners.solving import solve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_planning_arguments(parser)
    parser.add_argument("--devices", metavar="FILE", help="devices to use in place of the scenario's")
    parser.add_argument("-o", "--output", metavar="PLAN", help="the plan file (default: standard output)")


def run(arguments: argparse.Namespace) -> Exit:
    scenario = load_scenario(arguments.scenario, arguments.devices)
    if not len(scenario.devices):
        cause = "is required, unless --devices gives them"
        if scenario.trace is not None:
            cause += "; a plan is for one moment, so to fly the whole trace use `uavmec sim`"
        raise InputError(cause, ("devices",), arguments.scenario)
    with progress_bar() as bar:
        task = bar.add_task("planning", total=None)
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
    print(f"{plan.planner}: {plan.summary}, in {plan.solve_time_s:.2f} s", file=sys.stderr)
    if plan.complete:
        return Exit.DONE
    print(f"not served: {scenario.devices.named(~plan.solution.served)}", file=sys.stderr)
    return Exit.INCOMPLETE
