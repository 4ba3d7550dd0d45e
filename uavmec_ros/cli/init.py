"""Write a commented scenario that fits a table of devices, or a recorded crowd."""

import argparse
import os
import shlex
import sys
from pathlib import Path

from uavmec_ros.cli.common import numeric
from uavmec_ros.cli.devices import add_table_arguments, table_options
from uavmec_ros.cli.exits import Exit
from uavmec_ros.files.atomic import write_atomically
from uavmec_ros.files.starter.draft import Request, draft_scenario
from uavmec_ros.files.tables.layout import COUNT_OPTIONS
from uavmec_ros.model.errors import InputError, counted
from uavmec_ros.model.objectives import OBJECTIVES, Objective
from uavmec_ros.model.site.geodesy import Origin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "devices",
        metavar="DEVICES",
        type=Path,
        help="devices or a trace: CSV, xlsx, GeoJSON, GeoPackage, shapefile, KML, GPX; or a zip or a folder",
    )
    add(
        "--objective",
        required=True,
        choices=[rules.name for rules in OBJECTIVES.all() if rules.example],
        help="what to plan for",
    )
    add(
        "-o",
        "--output",
        metavar="SCENARIO",
        default="scenario.yaml",
        help="the file to write, or - for standard output (default: %(default)s)",
    )
    add("--force", action="store_true", help="replace the scenario if it exists")
    add(
        "--area",
        metavar="FILE",
        type=Path,
        help="polygons from a GIS, or a fence of QGroundControl or ArduPilot (default: a box)",
    )
    add(
        "--no-fly",
        metavar="FILE",
        type=Path,
        action="append",
        default=[],
        help="no-fly zones: the same, or ED-269 or ED-318 (repeatable)",
    )
    add("--terrain", metavar="FILE", type=Path, help="an elevation raster, such as a GeoTIFF")
    add("--buildings", metavar="FILE", type=Path, help="footprints with heights, or a raster of heights")
    add(
        "--origin",
        metavar=("LAT", "LON"),
        nargs=2,
        type=float,
        help="where x and y are 0 (default: the centre of devices that are in degrees)",
    )
    add("--scale", metavar="X", type=numeric(COUNT_OPTIONS["scale"]), help="devices for each one counted")
    add_table_arguments(parser)


def run(arguments: argparse.Namespace) -> Exit:
    output = None if arguments.output == "-" else Path(arguments.output)
    if output is not None:
        _check_free(output, arguments)
    with table_options(arguments) as layout:
        request = Request(
            objective=Objective(arguments.objective),
            table=arguments.devices,
            layout=layout,
            folder=output and output.parent,
            origin=arguments.origin and Origin(lat=arguments.origin[0], lon=arguments.origin[1]),
            area=arguments.area,
            no_fly=arguments.no_fly,
            terrain=arguments.terrain,
            buildings=arguments.buildings,
            scale=arguments.scale,
        )
        draft = draft_scenario(request)
    for remark in draft.remarks:
        print(f"note: {remark}", file=sys.stderr)
    if output is None:
        sys.stdout.write(draft.text)
        return Exit.DONE
    write_atomically(arguments.output, draft.text.encode())
    scenario = draft.scenario
    devices = counted(len(scenario.devices), "device")
    west, south, east, north = scenario.airspace.area.bounds
    print(
        f"{output}: {devices} in {east - west:.0f} m by {north - south:.0f} m, "
        f"and a fleet of {scenario.fleet.size}\n"
        f"its tasks, UAVs and radio are examples; edit them, then run:\n"
        f"  uavmec plan {shlex.quote(str(output))} -o plan.json"
    )
    return Exit.DONE


def _check_free(output: Path, arguments: argparse.Namespace) -> None:
    inputs = filter(
        None, [arguments.devices, arguments.area, arguments.terrain, arguments.buildings, *arguments.no_fly]
    )
    if os.path.realpath(output) in map(os.path.realpath, inputs):
        raise InputError("is one of the inputs; choose another name with -o", source=str(output))
    if os.path.lexists(output) and not os.path.isdir(output) and not arguments.force:
        raise InputError("already exists; choose another name with -o, or add --force", source=str(output))
