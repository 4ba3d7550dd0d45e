"""The options that choose a command's devices and name their columns."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from uavmec_ros.files.moments import busiest_moment
from uavmec_ros.files.points import ROLES, TableLayout
from uavmec_ros.files.scenarios import read_scenario
from uavmec_ros.model.devices import DEVICE_FIELDS
from uavmec_ros.model.errors import InputError, under
from uavmec_ros.model.scenario import Scenario
from uavmec_ros.model.settings import known_keys


def add_column_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--column",
        metavar="ROLE=TITLE",
        type=_role_and_title,
        action="append",
        default=[],
        help=f"the column for {', '.join(ROLES)} or a field, as in lat=Y; id= numbers the rows (repeatable)",
    )
    parser.add_argument(
        "--ignore", metavar="TITLE", action="append", default=[], help="a column to pass over (repeatable)"
    )


def add_device_arguments(parser: argparse.ArgumentParser) -> None:
    """What `load_moment` reads, beside `scenario`."""
    parser.add_argument("--devices", metavar="FILE", help="devices to use in place of the scenario's")
    add_column_arguments(parser)


@contextmanager
def column_options(arguments: argparse.Namespace) -> Iterator[TableLayout]:
    """The layout that the options give. An error that advises a scenario's keys gets to name them too."""
    try:
        yield TableLayout(dict(arguments.column), arguments.ignore)
    except InputError as error:
        if "`columns" not in error.cause:
            raise
        hint = "on the command line, use --column ROLE=TITLE or --ignore TITLE"
        raise InputError(f"{error.cause} ({hint})", error.key, error.source) from None


def load_moment(arguments: argparse.Namespace) -> Scenario:
    """The scenario with the devices that a plan is for: --devices, its own, or its trace at its busiest."""
    path, named = Path(arguments.scenario), bool(arguments.column or arguments.ignore)
    if arguments.devices is not None:
        with under("--column"):
            known_keys(dict(arguments.column), [*ROLES, *DEVICE_FIELDS])
        with column_options(arguments) as layout:
            return read_scenario(path, Path(arguments.devices), layout if named else None)
    if named:
        raise InputError("--column and --ignore describe the table of --devices, which is not given")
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
