"""Write a QGroundControl mission for each UAV of a plan, and GeoJSON of the whole plan."""

import argparse
import sys
from pathlib import Path

from uavmec_ros.cli.common import numeric
from uavmec_ros.cli.devices import add_device_arguments, load_moment
from uavmec_ros.cli.exits import Exit
from uavmec_ros.files.atomic import write_atomically
from uavmec_ros.files.exports.bundle import NO_TIMING, export_plan, fitted_scenario
from uavmec_ros.files.plans import load_plan
from uavmec_ros.model.errors import InputError, few
from uavmec_ros.model.plan import Mission
from uavmec_ros.model.settings import positive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"{NO_TIMING}."
    parser.add_argument("scenario", metavar="SCENARIO", help="the scenario file, with an origin")
    parser.add_argument("plan", metavar="PLAN", help="a plan for that scenario")
    parser.add_argument(
        "-o", "--output", metavar="DIR", help="the folder (default: the plan's name, _export)"
    )
    parser.add_argument(
        "--loiter",
        metavar="S",
        type=numeric(positive),
        help="seconds to stay at each site (default: as long as a full battery allows)",
    )
    add_device_arguments(parser)


def run(arguments: argparse.Namespace) -> Exit:
    scenario, plan = load_moment(arguments), load_plan(arguments.plan)
    if arguments.loiter and isinstance(plan.solution, Mission):
        raise InputError("is for hovering UAVs; a mission has its own holds", ("--loiter",))
    try:
        scenario = fitted_scenario(scenario, plan)
    except InputError as error:
        raise InputError(f"does not fit {arguments.scenario}: {error}", source=arguments.plan) from None
    try:
        export = export_plan(scenario, plan, arguments.loiter)
    except InputError as error:
        raise InputError(error.cause, error.key, arguments.scenario) from None
    folder = Path(arguments.output or f"{Path(arguments.plan).with_suffix('')}_export")
    for name, text in export.files.items():
        write_atomically(folder / name, text.encode())
    warnings = list(export.warnings)
    if stale := sorted(path.name for path in folder.glob("uav_*.plan") if path.name not in export.files):
        warnings.append(f"not part of this plan, but still in {folder}: {few(stale)}")
    if not plan.complete:
        warnings.append(f"the plan is partial: {plan.summary}")
    print(*(f"warning: {warning}" for warning in warnings), sep="\n", file=sys.stderr)
    print(*(folder / name for name in export.files), sep="\n")
    return Exit.DONE if plan.complete else Exit.INCOMPLETE
