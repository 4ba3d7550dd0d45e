"""The options that choose a command's devices and name their columns."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from uavmec_ros.cli.common import checked
from uavmec_ros.files.moments import busiest_moment
from uavmec_ros.files.scenarios import read_scenario
from uavmec_ros.files.tables.devices import DEVICE_COLUMNS
from uavmec_ros.files.tables.layout import FLAG_KEYS, MAP, ROLES, TEXT_KEYS, TableLayout, crs_name
from uavmec_ros.files.tables.times import time_format
from uavmec_ros.model.errors import InputError, under
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import known_keys

_OPTIONS = {key: f"--{key.replace('_', '-')}" for key in (*TEXT_KEYS, *FLAG_KEYS)}
_OPTIONS |= {"columns": "--column ROLE=TITLE", "ignore": "--ignore TITLE"}


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("how to read the table").add_argument
    add(
        "--column",
        metavar="ROLE=TITLE",
        type=_role_and_title,
        action="append",
        default=[],
        help=f"the column for {', '.join(ROLES)}, time_s, date, count or a field, by title or number, "
        "as in lat=Y or lat=2; id= says that there is none (repeatable)",
    )
    add("--ignore", metavar="TITLE", action="append", default=[], help="a column to pass over (repeatable)")
    add(
        "--crs",
        type=checked(crs_name),
        help=f"the coordinate system of x and y, as in EPSG:27700; {MAP} is metres from the origin",
    )
    add("--layer", metavar="NAME", help="the layer, the sheet, or the file of an archive or a folder")
    add(
        "--time-format",
        metavar="FORMAT",
        type=checked(time_format),
        help="day_first or month_first; a unit such as ms or min; or a pattern such as '%%d/%%m/%%Y %%H.%%M'",
    )
    add("--skip-bad-rows", action="store_true", help="leave out the rows that cannot be used, and list them")
    add("--only-in-area", action="store_true", help="leave out the rows that are outside the area")


def add_device_arguments(parser: argparse.ArgumentParser) -> None:
    """What `load_moment` reads, beside `scenario`."""
    parser.add_argument("--devices", metavar="FILE", help="devices to use in place of the scenario's")
    add_table_arguments(parser)


@contextmanager
def table_options(arguments: argparse.Namespace) -> Iterator[TableLayout]:
    """The layout that the options give. An error that advises a scenario's keys names the options too."""
    given = {key: getattr(arguments, key) for key in _OPTIONS if key != "columns"}
    try:
        yield TableLayout(dict(arguments.column), **given)
    except InputError as error:
        if not (options := [option for key, option in _OPTIONS.items() if f"`{key}" in error.cause]):
            raise
        hint = f"on the command line, use {' or '.join(options)}"
        raise InputError(f"{error.cause} ({hint})", error.key, error.source) from None


def load_moment(arguments: argparse.Namespace) -> Scenario:
    """The scenario with the devices that a plan is for: --devices, its own, or its trace at its busiest."""
    path = Path(arguments.scenario)
    with table_options(arguments) as layout:
        given = [_OPTIONS[key].split()[0] for key in layout.to_block()]
        if arguments.devices is not None:
            with under("--column"):
                known_keys(dict(arguments.column), [*ROLES, *DEVICE_COLUMNS])
            return read_scenario(path, Path(arguments.devices), layout if given else None)
    if given:
        raise InputError(f"{' and '.join(given)} would describe the table of --devices, which is not given")
    scenario = read_scenario(path, None)
    if len(scenario.devices):
        return scenario
    if scenario.trace is None:
        raise InputError("is required, unless --devices gives them", ("devices",), arguments.scenario)
    time_s, devices = busiest_moment(scenario.trace)
    print(
        f"taking the trace's busiest moment: {len(devices)} devices, {time_s:.10g} s from its start; "
        "`uavmec sim` flies all of it",
        file=sys.stderr,
    )
    return scenario.with_devices(devices)


def _role_and_title(text: str) -> tuple[str, str | None]:
    role, equals, title = map(str.strip, text.partition("="))
    if not equals or not (title or role == "id"):
        raise argparse.ArgumentTypeError(f"expected ROLE=TITLE, as in lat=Y; got '{text}'")
    return role, title or None
