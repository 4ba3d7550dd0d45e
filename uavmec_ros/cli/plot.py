"""Draw a plan: a map of the deployment or, for a mission, its paths, schedule and convergence."""

import argparse
from pathlib import Path

from uavmec_ros.cli.devices import add_device_arguments, load_moment
from uavmec_ros.cli.exits import Exit
from uavmec_ros.files.plans import load_plan
from uavmec_ros.model.errors import InputError
from uavmec_ros.report.saving import figure_format, save_figure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="the scenario file")
    parser.add_argument("plan", metavar="PLAN", help="a plan for that scenario")
    add_device_arguments(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="PNG, SVG or PDF (default: the plan's name, .png)"
    )


def run(arguments: argparse.Namespace) -> Exit:
    from uavmec_ros.report.plans import draw_plan

    scenario, plan = load_moment(arguments), load_plan(arguments.plan)
    output = arguments.output or Path(arguments.plan).with_suffix(".png")
    figure_format(output)
    try:
        figure = draw_plan(scenario, plan)
    except InputError as error:
        raise InputError(f"does not fit {arguments.scenario}: {error}", source=arguments.plan) from None
    save_figure(figure, output)
    print(output)
    return Exit.DONE
