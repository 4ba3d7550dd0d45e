"""Fly a scenario with a simulated swarm, on ROS 2, and sum up the service that it delivered."""

import argparse
import math
import os
import sys
import time
from importlib.util import find_spec
from pathlib import Path

from uavmec_ros.bags.naming import recordings
from uavmec_ros.cli.common import add_planning_arguments, numeric, progress_bar
from uavmec_ros.cli.exits import Exit
from uavmec_ros.cli.sim_summary import progress, summary
from uavmec_ros.model.errors import InputError, UavMecError
from uavmec_ros.model.objectives import Objective
from uavmec_ros.model.settings import positive
from uavmec_ros.nodes.launch.description import SwarmLaunch
from uavmec_ros.nodes.launch.processes import NodeProcesses, node_command
from uavmec_ros.report.saving import figure_format, save_figure
from uavmec_ros.sim.logbook import Logbook

DURATION_S = 300.0
LOG_PERIOD_S = 5.0
"""Where there is no terminal to draw a bar on, progress is a line this often."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_planning_arguments(parser)
    parser.add_argument(
        "--duration",
        metavar="S",
        type=numeric(positive),
        help=f"simulated seconds to fly, from the first plan (default: {DURATION_S:g}, or the whole of a "
        "mission); Ctrl-C ends it early",
    )
    parser.add_argument(
        "--time-scale",
        metavar="X",
        type=numeric(positive),
        default=1.0,
        help="simulated seconds a wall second (default: 1)",
    )
    parser.add_argument(
        "--record", metavar="DIR", default="", help="record a bag in this folder, or beside it"
    )
    parser.add_argument(
        "--picture", metavar="FILE", help="draw the last plan and the flight, as PNG, SVG or PDF"
    )


def run(arguments: argparse.Namespace) -> Exit:
    launch = SwarmLaunch(
        scenario=arguments.scenario,
        planner=arguments.planner,
        seed=arguments.seed,
        time_limit_s=arguments.time_limit or 0,
        time_scale=arguments.time_scale,
        record=arguments.record,
    )
    objective = launch.check().objective
    if arguments.picture:
        figure_format(arguments.picture)
    default_s = DURATION_S if objective.hovers else math.inf
    record = Path(arguments.record) if arguments.record else None
    bags_before = recordings(record)
    logbook = _fly(launch, objective, arguments.duration or default_s)
    if logbook.plan is None:
        print("stopped before the first plan")
        return Exit.DONE
    for label, line in summary(logbook, logbook.plan):
        print(f"{label:<10} {line}")
    for kind, words in logbook.breaches.items():
        print(f"BREACH     of {kind}: {words}")
    for bag in recordings(record)[len(bags_before) :]:
        print(f"bag        {bag}")
    if arguments.picture:
        from uavmec_ros.report.plans import draw_plan

        figure = draw_plan(logbook.scenario_for(logbook.plan), logbook.plan, logbook.trails())
        save_figure(figure, arguments.picture)
        print(f"picture    {arguments.picture}")
    return Exit.DONE if logbook.plan.complete and not logbook.breaches else Exit.INCOMPLETE


def _fly(launch: SwarmLaunch, objective: Objective, duration_s: float) -> Logbook:
    if find_spec("rclpy") is None:
        raise UavMecError(
            'this needs ROS 2 Jazzy: source it, or install its wheels with `pip install ".[ros]"`'
        )
    from uavmec_ros.nodes.launch.observer import observe

    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not domain.isdecimal() or int(domain) > 232:
        raise InputError(f"must be a whole number from 0 to 232, got '{domain}'", ("ROS_DOMAIN_ID",))
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    commands = {
        name: [*node_command(name, values), "--log-level", "warn"]
        for name, values in launch.nodes(objective).items()
    }
    with NodeProcesses(commands) as nodes, progress_bar() as bar:
        task, logged_s = (
            bar.add_task("starting", total=duration_s if duration_s < math.inf else None),
            -math.inf,
        )

        def done(logbook: Logbook) -> bool:
            nonlocal logged_s
            nodes.check()
            bar.update(task, completed=logbook.flown_s, description=progress(logbook))
            if bar.disable and time.monotonic() - logged_s > LOG_PERIOD_S:
                logged_s = time.monotonic()
                print(progress(logbook), file=sys.stderr)
            return logbook.flown_s >= duration_s or (duration_s == math.inf and logbook.mission_over)

        return observe(launch, done)
